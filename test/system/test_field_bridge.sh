#!/bin/bash
# What operators and their tools do to the bridge, under real daemons.
source test/support/scenario.bash

carrier_changes() {
    on "$1" cat /sys/class/net/spn0/carrier_changes
}

# A leaf closes its only open port before it opens the other.
a_drain_does_not_take_the_carrier() {
    local before
    before=$(carrier_changes a)
    on a spinney drain eth1
    port_is a eth2 .forwarding
    on a spinney undrain eth1
    expect_recovery
    expect_equal "changes of carrier" "$before" "$(carrier_changes a)"
}

stp_does_not_hold_up_a_repair() {
    on a ip link set spn0 type bridge stp_state 1 forward_delay 3000
    await logged a 'warning: interface spn0: turned STP back off'
    lab_do 'cut: [a, b]'
    delivers_once "${routers[@]}"
    expect_recovery 'mend: [a, b]'
}

hairpins_are_undone() {
    on b bridge link set dev eth2 hairpin on
    await logged b 'warning: port eth2: turned hairpin back off'
    delivers_once "${routers[@]}"
}

a_bridge_that_is_down_is_left_down_and_passed_by() {
    on b ip link set spn0 down
    await pings a 10.1.0.3
    shows b status '.alarms | tostring | contains("ip link set spn0 up")'
    expect_json "$(on b ip -json link show spn0)" '.[0].flags | index("UP") | not'
    on b ip link set spn0 up
    await_delivery
    await port_is b eth2 .forwarding
    await port_is b eth1 .forwarding
}

data_is_counted_where_it_flows() {
    shows c counters '.ports | .[0].data_received > .[3].data_received and .[0].data_sent > .[3].data_sent'
}

the_bridge_is_meddled_with() {
    network_up
    a_drain_does_not_take_the_carrier
    stp_does_not_hold_up_a_repair
    hairpins_are_undone
    data_is_counted_where_it_flows
    ! is_long || measure a_bridge_that_is_down_is_left_down_and_passed_by
}

SETUPS=bridge/mst
play the_bridge_is_meddled_with
