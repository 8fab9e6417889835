#!/bin/bash
# A silence costs about a dead interval, though a far longer timer is running. Each limit here lies
# well between the two, so that a busy machine does not matter.
source test/support/scenario.bash

readonly LIMIT_MS=4000

expect_a_short_outage() {
    echo "the outage was $(jq .outage_ms <<<"$measured") ms"
    expect_json "$measured" ".outage_ms > 0 and .outage_ms < $LIMIT_MS and .duplicates == 0"
}

# a holds its port for b's grace of 10 s, and b's successor waits for a.
a_link_goes_silent_during_a_restart() {
    is_long || [[ $TREE == mst ]] || return 0
    [[ $FORWARDER != dpdk ]] || return 0 # it has no graceful restart
    network_up
    stop_for_restart b
    measure expect_recovery 'mute: [a, b]' 'restart: b'
    logged b 'adopted the forwarding state'
    expect_a_short_outage
}

# Per-source trees have no repair, so traffic waits for an epoch, and that waits for e.
a_router_with_long_timers_freezes() {
    [[ $TREE != mst ]] || return 0
    network_up
    edit e 's/^dead-ms: .*/dead-ms: 40000/' # only now, or it would take that long to converge
    on e spinney reload
    measure lab_do 'freeze: e' 'cut: [a, b]'
    expect_a_short_outage
}

is_long || SETUPS=${SETUPS:-bridge/mst tc/min-hop}
play a_link_goes_silent_during_a_restart a_router_with_long_timers_freezes
