#!/bin/bash
# Cables that lose frames, flap, or lead where they should not.
source test/support/scenario.bash

# patch_cable PLUG [TO]...: what a router sends into that plug comes out of those, with no loss of
# carrier. The plug of port ethP of the Nth router is rN-ethP. The lab's `replug` cannot make a
# hub or join a router to itself.
patch_cable() {
    local rule="filter add dev $1 ingress pref 2 protocol all u32 match u32 0 0" to
    for to in "${@:2}"; do
        rule+=" action mirred egress mirror dev $to"
    done
    printf '%s\n' "filter del dev $1 ingress pref 2" "$rule" | on_cables tc -batch -
}

join_plugs() {
    patch_cable "$1" "$2"
    patch_cable "$2" "$1"
}

# one_way LINK SENDER ITS-PORT RECEIVER ITS-PORT
one_way() {
    lab_do "mute-one-way: $1"
    await_closed "$2" "$3" one-way
    await_closed "$4" "$5" silent
    await_delivery
    expect_recovery "mend: $1"
}

a_link_works_one_way() {
    network_up
    measure one_way '[a, b]' a eth1 b eth1
    measure one_way '[c, d, 2]' c eth4 d eth3
}

# Every message between b and c has to cross the bad link, once d-a is cut.
run_epochs_through_loss() {
    local cost=10
    "$LAB" 'do' 'lose: [b, c], percent: 20, for: 10min' &
    local loser=$!
    until ((cost > $(short_or_long 14 60))) && shows b ports '.[1].loss_percent > 0'; do
        ((cost++ < 200)) || fail "nothing was lost"
        lab_do "cost: [a, b], to: $cost"
    done
    kill "$loser"
    expect_recovery 'mend: [b, c]' 'mend: [d, a]'
}

a_link_loses_frames() {
    lab_do 'cut: [d, a]'
    measure run_epochs_through_loss
}

# flap LINK: each flap is 10 to 500 ms after the one before.
flap() {
    local slowest
    slowest=$(short_or_long 110 500)
    for _ in $(seq "$(short_or_long 5 50)"); do
        lab_do --no-wait "flap: $1, times: 2, every: $((10 + RANDOM % (slowest - 9)))ms"
    done
}

a_link_flaps() {
    # Traffic that has no use for the link loses nothing.
    lossless flap '[c, d, 2]'
    measure flap '[a, b]'
    expect_json "$measured" '.lost < .sent'
    expect_recovery
    await_forwarding a eth1
}

join_two_ports() {
    patch_cable r2-eth2
    patch_cable r4-eth3
    join_plugs r3-eth1 r3-eth4
    await_closed c eth1 self-loop
    await_closed c eth4 self-loop
}

reflect_a_port() {
    patch_cable r2-eth2
    patch_cable r3-eth1 r3-eth1
    await_closed c eth1 self-loop
}

# stays_closed COMMAND...: and then the cables are put right.
stays_closed() {
    "$@"
    await_closed b eth2 silent
    await_delivery
    await stays_quiet
    join_plugs r2-eth2 r3-eth1
    join_plugs r3-eth4 r4-eth3
    expect_recovery
}

# Both happen to an open port, which keeps its carrier.
a_cable_is_looped() {
    network_up
    measure stays_closed join_two_ports
    measure stays_closed reflect_a_port
}

add_a_third_router_to_a_link() {
    patch_cable r4-eth3
    patch_cable r3-eth4 r1-eth1 r2-eth1
    patch_cable r1-eth1 r2-eth1 r3-eth4
    patch_cable r2-eth1 r1-eth1 r3-eth4
    await_closed a eth1 shared-segment
    await_closed b eth1 shared-segment
    await_closed c eth4 shared-segment
    await_closed d eth3 silent
    await_delivery
    await stays_quiet
}

three_routers_share_a_hub() {
    measure add_a_third_router_to_a_link
}

play a_link_works_one_way a_link_flaps a_link_loses_frames a_cable_is_looped \
    three_routers_share_a_hub
