#!/bin/bash
# Daemons that come late, die, hang and return.
source test/support/scenario.bash

# carried PORT: whether a has put one of the probe's broadcasts on that port's cable.
carried() {
    grep -q SPNs "$scratch/$1"
}

listen_on() {
    on_cables setsid --fork socat -u "INTERFACE:r1-$1" - >"$scratch/$1" 2>/dev/null
    await test -s "$scratch/$1"
}

start_late_and_add_a_link() {
    idle_for "$(short_or_long 10 200)"
    ! carried eth1 || fail "a link carried data with no daemon at its far end"
    expect_recovery 'start: b'
    await carried eth1

    on_cables sh -c 'ip link set r1-eth3 up && ip link set r2-eth3 up'
    listen_on eth3
    await_closed b eth3 one-way
    idle_for 10
    ! carried eth3 || fail "a link carried data before it was agreed"
    expect_recovery 'mend: [a, b, 3]'
    await carried eth3
    ! carried eth2 || fail "a spare link carried data"
}

no_link_carries_data_before_it_is_agreed() {
    LINKS='a b 2, a b 3, a b 1' network_up --no-start
    lab_do 'mute-one-way: [b, a, 3]' 'cut: [a, b, 3]' 'start: a'
    listen_on eth1
    listen_on eth2
    measure start_late_and_add_a_link
}

reboot() {
    local router=$1 others=("${@:2}") first=$((RANDOM % 2))
    lab_do --no-wait "cut: $router" "kill: $router"
    on "$router" "$BUILD/spinneyd" --withdraw
    lab_do --no-wait "start: $router" "mend: [$router, ${others[first]}]"
    pause "$(short_or_long 100 2000)"
    expect_recovery "mend: [$router, ${others[!first]}]"
}

reboot_each() {
    for _ in $(seq "$(short_or_long 1 20)"); do
        reboot a b c
        reboot b c a
        reboot c a b
    done
}

a_router_returns() {
    LINKS='a b 1, b c 2, c a 3' network_up
    measure reboot_each
}

# change_around HALT RESUME: the trees change twice while b's kernel goes on forwarding.
change_around() {
    lab_do "$1: b"
    lab_do 'cut: [d, a]'
    expect_recovery 'mend: [d, a]'
    expect_recovery "$2: b"
}

# Neither end of a-b can close it, while all the other links are wanted.
halt_two_neighbours() {
    lab_do 'freeze: a' 'kill: b'
    expect_recovery 'thaw: a' 'start: b'
}

a_daemon_dies_or_hangs() {
    network_up
    measure change_around kill start
    measure change_around freeze thaw
    measure halt_two_neighbours
}

# A router's numbers start again from nothing, below those that the others remember.
numbers_start_again_after_a_reboot() {
    local cost router
    for cost in $(seq 101 "$(short_or_long 105 150)"); do
        edit a "s/^name: .*/name: a$cost/; s/eth2: .*/eth2: {cost: $cost}/"
        on a sh -c 'spinney reload && spinney wait' >/dev/null
    done
    edit a 's/^name: .*/name: reborn/; s/eth2: .*/eth2: {cost: 7}/'
    measure expect_recovery 'kill: a' 'restart: a'
    for router in "${routers[@]}"; do
        await shows "$router" topology '.routers[0].name == "reborn" and any(.links[]; .cost == 7)'
    done
}

has_no_spinney_state() {
    on "$1" ip -json link show "$2" | jq --exit-status '.[0] | has("altnames") or has("master") | not'
    [[ -z $(on "$1" tc filter show dev "$2" ingress) ]]
}

# With a-b still open in the kernel, the new trees through d-a would close the ring.
drop_a_link_from_both_files() {
    lab_do --no-wait 'kill: a' 'kill: b' # at one instant, or the survivor would close its end
    edit a '/eth1/d'
    edit b '/eth1/d'
    lab_do --no-wait 'restart: a' 'restart: b'
    await_forwarding d eth2
    await_delivery
    has_no_spinney_state a eth1
    has_no_spinney_state b eth1
}

# The old forwarder's state holds a-b open, and the new trees want every other link of the ring.
change_the_forwarder() {
    local router
    lab_do --no-wait "${routers[@]/#/kill: }"
    for router in "${routers[@]}"; do
        edit "$router" "/^forwarder:/d; s/^tree: .*/tree: mst\nforwarder: $1/"
    done
    edit a 's/eth1: .*/eth1: {cost: 500}/'
    lab_do --no-wait "${routers[@]/#/restart: }"
    expect_recovery
    expect_json "$(show a status)" ".forwarder == \"$1\""
    edit a 's/eth1: .*/eth1: {cost: 1}/'
    on a spinney reload
    await_forwarding a eth1
}

nothing_is_left_behind() {
    local other
    for other in bridge tc dpdk; do
        [[ $other == "$FORWARDER" ]] || measure change_the_forwarder "$other"
    done
    measure change_the_forwarder "$FORWARDER"
    measure drop_a_link_from_both_files
}

play no_link_carries_data_before_it_is_agreed a_router_returns a_daemon_dies_or_hangs \
    numbers_start_again_after_a_reboot nothing_is_left_behind
