#!/bin/bash
# Taking links and routers out of service: drain, undrain and the live drill.
source test/support/scenario.bash

a_drained_link_can_be_pulled() {
    expect_status 0 'can be pulled' on a spinney drain eth1
    lossless lab_do 'cut: [a, b]'
    lab_do 'mend: [a, b]'
    shows b ports '.[0].reason == "drained"'
    on a spinney undrain eth1
    shows a ports '.[0].forwarding'
}

a_drained_router_carries_only_its_own() {
    on b spinney drain --all
    shows b ports 'all(.drained) and any(.forwarding)'
    lossless lab_do
    lossless lab_do 'kill: b'
    lab_do 'restart: b'
}

what_has_no_way_around_it_stays_in_use() {
    expect_status 1 'still forwards' on e spinney drain eth1
    expect_status 1 'still passes on' on c spinney drain --all
    lossless lab_do
    on e spinney undrain eth1
    on c spinney undrain --all
    expect_status 2 "did you mean 'eth1'" on e spinney drain eht1
}

each_end_knows_who_holds_the_drain() {
    on a spinney drain eth1
    port_is a eth1 '.drained_by == "here" and (.drain_overridden | not)'
    expect_status 0 '^eth1 .* drained +[0-9]+s +eth1 +drained by the neighbour$' on b spinney show ports
    expect_error 1 'drained by its other end; undrain eth1 on 10.0.0.1 (a)' on b spinney undrain eth1
    expect_status 0 '^eth2 was not drained' on b spinney undrain eth2
    on b spinney drain eth1
    port_is a eth1 '.drained_by == "both"'
    expect_status 0 '^eth1 is still drained, but no longer by' on b spinney undrain eth1
}

# The link a-b is drained, and is the cheapest way to b or to a if either loses its other one.
a_later_drain_is_refused() {
    local victim='back on the drained link between 10.0.0.1 (a) and 10.0.0.2 (b)'
    expect_error 1 "$victim" on b spinney drain eth2
    expect_error 1 "$victim" on b spinney drain --all
    expect_error 1 "$victim" on a spinney drain eth2
    expect_error 1 "$victim" on b spinney drill eth2 --for 1
    port_is b eth2 '.forwarding and .drained_by == null'
    on c spinney drain eth2 # it has a twin
    on c spinney undrain eth2
    ! logged a 'forwards again' || fail 'a refused drain moved traffic'
}

# breaks_the_promise COMMAND...: a, which holds the drain, warns of it.
breaks_the_promise() {
    on a sh -c ': >/run/spinney/log'
    "$@"
    await logged a 'warning: eth1 is drained but forwards again.*do not pull'
    expect_status 0 '^eth1 .*drained here, IN USE' on a spinney show ports
}

what_cannot_be_refused_is_told() {
    breaks_the_promise expect_status 0 'eth2 is drained, but that has put traffic back on the drained link' \
        on b spinney drain eth2 --force
    on b spinney undrain eth2
    await logged a 'notice: eth1 is drained, and no longer in use'

    edit b 's/^  eth2:/#&/'
    breaks_the_promise expect_status 0 'warning: the new configuration can put traffic back on' \
        on b spinney reload
    edit b 's/^#  eth2:/  eth2:/'
    on b spinney reload
    await logged a 'no longer in use'

    breaks_the_promise lab_do 'cut: [b, c]'
    lab_do 'mend: [b, c]'
    on a spinney undrain eth1
}

a_drained_router_stays_out_of_transit() {
    on b spinney drain --all
    expect_error 1 'back through 10.0.0.2 (b), which is drained' on a spinney drain eth2
    lab_do 'cut: [a, d]'
    await logged b "warning: the router is drained but passes on others' frames again"
    shows b ports 'all(.drain_overridden)'
    lab_do 'mend: [a, d]'
    on b spinney undrain --all
}

# drain_both COMMAND...: runs it in between. Of b's two links at most one may be called safe, and
# that must stay idle.
drain_both() {
    local first=0 second=0 client
    (on a spinney drain eth1 || exit) &
    client=$!
    "$@"
    on c spinney drain eth1 || second=$?
    wait "$client" || first=$?
    lab_do
    ((first || second)) || fail 'both were told to pull'
    ((first)) || port_is a eth1 '.forwarding | not'
    ((second)) || port_is c eth1 '.forwarding | not'
    on a spinney undrain --all
    on c spinney undrain --all
}

# The second drain then comes before the first is in any topology.
hold_up_the_first() {
    await port_is b eth1 .drained
    (sleep 0.1 && lab_do --no-wait 'thaw: e') &
}

two_drains_at_once() {
    drain_both true
    lab_do --no-wait 'freeze: e'
    drain_both hold_up_the_first
}

a_drill_reports_its_times() {
    expect_json "$(on b spinney drill eth2 --for 0.5 --json)" \
        '.was_forwarding and .repair_ms > 0 and .final_tree_ms >= .repair_ms and .return_ms > 0'
    shows b ports '.[1].forwarding'
}

a_drill_ends_without_its_client() {
    on b sh -c 'spinney drill eth1 --for 2 & echo $! >/run/spinney/client' >/dev/null 2>&1
    await logged b 'eth1: failed by a drill for 2 s'
    # shellcheck disable=SC2016 # for the shell in the lab
    on b sh -c 'kill -KILL "$(cat /run/spinney/client)"' || true # a slow machine may be too late
    await logged b 'eth1: restored after the drill'
    await shows b ports '.[0].forwarding'
    lab_do
}

a_drill_does_not_split_the_network_unless_forced() {
    on e spinney wait
    expect_status 1 'would split the network' on e spinney drill eth1 --for 1
    expect_status 0 'Final tree' on e spinney drill eth1 --for 0.2 --force
    on e spinney wait --routers 5
}

drains() {
    network_up
    a_drained_link_can_be_pulled
    a_drained_router_carries_only_its_own
    what_has_no_way_around_it_stays_in_use
}

promises() {
    is_long || [[ $TREE != min-hop ]] || return 0 # which uses the same drained links as mst
    each_end_knows_who_holds_the_drain
    a_later_drain_is_refused
    what_cannot_be_refused_is_told
    a_drained_router_stays_out_of_transit
    two_drains_at_once
    ! is_long || random_drains_keep_their_promises
}

# Each link that was called safe stays idle, and each such router out of transit, whatever follows.
random_drains_keep_their_promises() {
    local router port promised=() promise refused=0
    LINKS='a b 4, b c 2, d e 7, e f 1, g h 3, h i 8, a d 5, d g 9, b e 6, e h 2, c f 3, f i 4' network_up
    for _ in {1..60}; do
        router=${routers[RANDOM % 9]} port=eth$((1 + RANDOM % 2))
        ((RANDOM % 4)) || port=--all
        if on "$router" spinney drain "$port" >"$scratch/said" 2>&1; then
            promised+=("$router $port")
        elif grep -q 'was not drained' "$scratch/said"; then
            ((++refused))
        fi
        lab_do
        for promise in "${promised[@]}"; do
            if [[ $promise == *--all ]]; then
                shows "${promise% *}" trees 'all(if .root then .in == null or .out == [] else (.out | length) < 2 end)'
            else
                port_is "${promise% *}" "${promise#* }" '.forwarding | not'
            fi
        done
        ((RANDOM % 10)) && continue
        for router in "${routers[@]}"; do on "$router" spinney undrain --all >/dev/null 2>&1; done
        promised=()
    done
    ((refused > 0)) || fail 'no drain was refused'
}

live_drills() {
    [[ $FORWARDER == bridge ]] || return 0 # one forwarder is enough
    measure a_drill_reports_its_times
    lossless on a spinney drill eth2 --for 0.2
    a_drill_ends_without_its_client
    a_drill_does_not_split_the_network_unless_forced
}

SETUPS='bridge/mst tc/min-hop tc/arborescence' WATCH='--interval 1'
play drains live_drills promises
