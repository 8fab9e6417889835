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

live_drills() {
    [[ $FORWARDER == bridge ]] || return 0 # one forwarder is enough
    measure a_drill_reports_its_times
    lossless on a spinney drill eth2 --for 0.2
    a_drill_ends_without_its_client
    a_drill_does_not_split_the_network_unless_forced
}

SETUPS='bridge/mst tc/min-hop tc/arborescence' WATCH='--interval 1'
play drains live_drills
