#!/bin/bash
# Kernel interfaces as ports, and settings of the host, on the distribution's kernel. Each case has a
# guest. CASES picks among them, and FORWARDERS among the forwarders.
source test/vm/kernel_kinds.bash
source test/vm/kernel_settings.bash
source test/vm/kernel_reset.bash
source test/vm/kernel_guard.bash
source test/vm/kernel_access.bash

readonly ALL_CASES='dataplane kinds tagged_hosts fq mst warnings reset access guard'

if is_guest; then
    for case; do
        forwarders=${FORWARDERS:-bridge tc dpdk}
        [[ $case != @(dataplane|mst|warnings) ]] || forwarders=bridge
        for forwarder in $forwarders; do
            step "$case on $forwarder"
            "case_$case"
        done
    done
    step 'done'
elif is_quick; then
    FORWARDERS=bridge test/vm/boot.sh "$0" kinds
else
    for case in ${CASES:-$ALL_CASES}; do
        cables=()
        [[ $case != reset ]] || cables=(--cable "$NIC_DRIVER")
        GUEST_LIMIT_S=2400 test/vm/boot.sh "${cables[@]}" "$0" "$case"
    done
fi
