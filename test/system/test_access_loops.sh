#!/bin/bash
# Cables and switches that join access ports deliver no duplicate, whatever befalls the daemons.
source test/support/access.bash

two_switches_up() {
    routers_up
    two_switches
    start_routers
    await a_has_both
}

# then_await 'STEP' COMMAND...: does a step of a drill, and waits for the command to succeed.
then_await() {
    lab_do "$1"
    await "${@:2}"
}

start_and_await() {
    start_routers
    await "$@"
}

# Cabling

a_switch_is_on_two_routers() {
    routers_up
    usual_cabling
    TALKING=--cold no_duplicate start_and_await elected sw a b
    expect_steady
    access_is b lan-sw '.instead == {router: "10.0.0.1", name: "a", port: "lan-sw"}'
    expect_no_false_alarm
    on c spinney health
}

a_switch_is_plugged_in_twice_more() {
    usual_network
    no_loss plug_in_twice_more
}

plug_in_twice_more() {
    uplink c sw
    veth a-again lan-again a
    on_cables sh -ec "$(shaping a-again); ip link set a-again master sw"
    await elected sw a b c
    await access_is a lan-again '.reason == "standby" and .instead.name == "a"'
}

cables_have_one_end_open() {
    one_forwards a/lan-1 a/lan-2 && one_forwards a/lan-3 b/lan-3
}

cables_join_access_ports() {
    routers_up
    host_at a near near-mute
    host_at b far far-mute
    patch_cable a lan-1 a lan-2
    patch_cable a lan-3 b lan-3
    TALKING=--cold no_duplicate start_and_await cables_have_one_end_open
    no_loss patch_more_cables
    expect_no_false_alarm
}

patch_more_cables() {
    patch_cable c lan-4 c lan-5
    patch_cable c lan-6 b lan-6
    await one_forwards c/lan-4 c/lan-5
    await one_forwards c/lan-6 b/lan-6
}

# Splits

# Neither half is the larger, so each goes on forwarding for one switch.
an_even_split_heals() {
    local fault
    LINKS='a b 1' routers_up
    two_switches
    list_ports a 'lan-sw: {priority: 2}, lan-other: {priority: 1}'
    list_ports b 'lan-sw: {priority: 1}, lan-other: {priority: 2}'
    start_routers
    for fault in cut mute; do
        await elected sw a b
        await elected other b a
        no_duplicate split_and_heal $fault
    done
}

split_and_heal() {
    lab_do "$1: [a, b]"
    idle_for $((2 * DEAD_MS / HELLO_MS))
    lab_do 'mend: [a, b]'
}

a_router_that_was_cut_off_returns() {
    two_switches_up
    no_duplicate then_await 'mute: a' eval 'elected sw b a && elected other b a'
    no_duplicate then_await 'mend: a' a_has_both
    expect_no_false_alarm
}

# Daemons

# Both the router that forwards and its standby. The successor is slow, so the standby has time to
# miss it.
daemons_restart_gracefully() {
    local check=no_loss
    [[ $FORWARDER != dpdk ]] || check=no_duplicate
    wrap_daemon <<<"[ ! -e /run/spinney/slow ] || sleep $((2 * DEAD_MS))e-3"
    routers_up --daemon "$scratch/wrapper"
    usual_cabling
    start_routers
    await elected sw a b
    on a touch /run/spinney/slow
    $check then_await 'restart: a' elected sw a b
    $check then_await 'restart: b' elected sw a b
    $check then_await 'restart: c' access_is c lan-far .forwarding
    expect_no_false_alarm
}

daemons_restart_cold() {
    two_switches_up
    no_duplicate then_await 'stop: a' b_has_both
    no_duplicate then_await 'start: a' a_has_both
    no_duplicate kill_and_start_all
    expect_no_false_alarm
}

kill_and_start_all() {
    lab_do --no-wait "${routers[@]/#/kill: }"
    lab_do "${routers[@]/#/start: }"
    await a_has_both
}

# With both switches on a, its kernel joins them into one segment, for which b may open one port.
b_takes_what_is_left() {
    await one_forwards b/lan-sw b/lan-other
    idle_for $((2 * DEAD_MS / HELLO_MS))
    one_forwards b/lan-sw b/lan-other
}

a_daemon_is_frozen_and_thawed() {
    two_switches_up
    no_duplicate then_await 'freeze: a' b_takes_what_is_left
    no_duplicate then_await 'thaw: a' a_has_both
}

# Its port is open when it wakes, and so is the one that has taken over.
a_daemon_thaws_after_a_takeover() {
    usual_network
    no_duplicate then_await 'freeze: a' access_is b lan-sw .forwarding
    no_duplicate then_await 'thaw: a' elected sw a b
}

# Only a knew the silent hosts, and it cannot pass them on, which is a stated limit. So all talk.
a_daemon_is_killed_and_its_kernel_forwards() {
    local HOSTS='near far'
    two_switches_up
    no_duplicate then_await 'kill: a' b_takes_what_is_left
    no_duplicate close_ports_of_a
    no_duplicate then_await 'start: a' a_has_both
}

close_ports_of_a() {
    on a "$BUILD/spinneyd" --close-ports --config "$CONFIG"
    await b_has_both
}

share a_switch_is_on_two_routers cables_join_access_ports a_daemon_is_killed_and_its_kernel_forwards \
    a_daemon_is_frozen_and_thawed daemons_restart_gracefully a_router_that_was_cut_off_returns \
    daemons_restart_cold an_even_split_heals a_daemon_thaws_after_a_takeover \
    -- a_switch_is_plugged_in_twice_more
