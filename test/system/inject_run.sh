#!/bin/bash
# run.sh FORWARDER [CASE]...: plays cases, such as 'cannot_close lost', in one lab. With none it
# plays all that apply. No broadcast may loop, and afterwards all must arrive. $SAMPLE, $SEED and
# $FIRST shorten the sweeps.
source test/system/inject.bash
source test/system/lasting.bash
source test/system/sweeps.bash

forwarder=$1
cases=("${@:2}")
if ((${#cases[@]} == 0)); then
    cases=(no_memory cannot_send 'sends_in_part '{2,3,7} 'cannot_mend '{refused,unsent,lost,late})
    # The fast path installs its plans without netlink.
    [[ $forwarder == dpdk ]] || cases+=(
        cannot_{close,open,remove}' '{refused,unsent,lost,late,'refused lost','refused late'}
        'sweep '{closing,opening}' '{refused,{refused,unsent,lost,late}' --times 1'}
    )
    cases+=(
        'quickly sweep reloading '{memory,refused,lost,late}' --times 1'
        'quickly sweep show_'{status,ports,trees,topology,counters,metrics}' memory --times 1'
        'sweep '{leading,following,drilling,stopping}' memory --times 1'
        'sweep starting '{novel,refused}' --times 1'
    )
fi

kite_up "$forwarder"
for case in "${cases[@]}"; do
    echo "== $forwarder at $SECONDS s: $case"
    # shellcheck disable=SC2086 # a function and its arguments
    measure $case
    [[ $case != *starting* ]] || lab_do 'start: a' --no-wait # its last start may have failed
    on a spinney undrain --all >/dev/null
    recovers
done
