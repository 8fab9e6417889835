#!/bin/bash
# No benchmark passes by default. Each is given made-up runs that meet every target, and then the
# same runs with a contender missing, a figure missing, or a target missed.
source test/support/check.bash

# passes FILTER: reports the runs that $runs makes, each changed by the jq filter.
passes() {
    expect_status 0 '^Written to' report_on "$1"
}

# fails PATTERN FILTER
fails() {
    expect_status 1 "$1" report_on "$2"
}

report_on() {
    jq --null-input "$runs | $1" | env BUILD="$scratch" test/bench/report.sh "${benchmark[@]}"
}

test_recovery() {
    local contender contenders=(mst mst-5ms mst-dpdk min-hop arborescence rstp rstp-2ms stp)
    local benchmark=(recovery --arg ovs 3 --arg networks 'ring grid' --arg contenders "${contenders[*]}")
    local runs='{network: ("ring", "grid"), contender: ("'${contenders[*]}'" | split(" ")[]),
        fault: ("cut", "mend", "root", "router", "silent"), loops: 0, duplicates: 0, probe_drops: 0}
        | .outage_ms = if .contender | test("stp") then 20 else 2 end'

    passes .
    for contender in "${contenders[@]}"; do
        fails "^No result for $contender on grid" \
            "select(.contender != \"$contender\" or .network != \"grid\")"
        fails "^No result for $contender on ring" \
            "select(.contender == \"$contender\" and .fault == \"silent\").failed = true"
    done
    fails 'not run: 2 of -' 'select(.fault != "cut" or (.contender | startswith("rstp") | not))'
    fails 'not run: - of 50' 'select(.fault != "root" or .contender != "min-hop")'
    fails 'MISSED: 6 of 5' 'select(.contender == "mst").outage_ms = 6'
    fails 'MISSED: 2 of 50' 'select(.contender == "mst" and .fault == "root").loops = 1'
    fails '^No result for mst on ring' empty
}

test_takeover() {
    local benchmark=(takeover --arg ovs 3 --arg contenders 'bridge tc rstp' --arg faults 'pulled dead')
    local runs='{contender: ("bridge", "tc", "rstp"), fault: ("pulled", "dead", "segments_joined", "added_by_hand"),
        broadcast_ms: 300, unicast_ms: 400, loop_ms: 90, duplicates: 0, probe_drops: 0, unreached: []}'

    passes .
    passes 'select(.contender == "rstp").unreached = ["unicast from a to b"]'
    fails '^No result for rstp: dead' 'select(.contender != "rstp" or .fault != "dead")'
    fails 'not run: - of 2000' 'select(.contender != "tc" or .fault != "added_by_hand")'
    fails 'MISSED: 451 of 450' 'select(.contender == "tc" and .fault == "dead").unicast_ms = 451'
    fails 'MISSED: 400 of 450' 'select(.contender == "tc" and .fault == "dead").duplicates = 1'
    fails 'MISSED: 90 of 200' 'select(.fault == "segments_joined").unreached = ["unicast from a to b"]'
    fails 'MISSED: 201 of 200' '.loop_ms = 201'
    fails '^No result for bridge' empty
}

test_addresses() {
    local count benchmark=(addresses --arg counts '0 10 50')
    local runs='{addresses: (0, 10, 50)}
        | . + ({broadcast_ms: 2, unicast_ms: (2 + .addresses)}, {kernel_ms: .addresses})'

    passes .
    for count in 0 10 50; do
        fails "^No result for $count addresses" "select(.addresses != $count or .kernel_ms)"
    done
    fails '^No result for 50 addresses' 'select(.addresses == 50 and .unicast_ms).unicast_ms = 0'
    fails '^No result for the last cuts' '., {failed: true}'
    fails 'broadcast.* MISSED: 7 of 6' 'select(.addresses == 50 and .broadcast_ms).broadcast_ms = 7'
    fails 'unicast.* MISSED: 104 of 75' 'select(.unicast_ms).unicast_ms *= 2'
    fails 'unicast.* not run: 52 of -' 'select(.kernel_ms | not)'
    fails '^No result for' empty
}

test_forward() {
    local contender benchmark=(forward --arg dpdk 22 --arg ovs 3)
    local runs='{forwarder: ("dpdk", "dpdk-local", "testpmd", "ovs-dpdk", "tc", "linux-bridge"),
        ports_out: (1, 3), frame_bytes: (64, 1500), sources: (1, 1000), seconds: 1}
        | .received = (if .forwarder == "ovs-dpdk" then 1e6 else 9e6 end)
        | .sent = .received * .ports_out'

    passes .
    for contender in dpdk dpdk-local testpmd ovs-dpdk tc linux-bridge; do
        fails "^No result for $contender to" "select(.forwarder != \"$contender\")"
    done
    fails 'ratio_to_testpmd: 0.5, .* MISSED' 'select(.forwarder == "testpmd").sent *= 2'
    fails 'ratio_to_ovs_dpdk: 4.5, .* MISSED' 'select(.forwarder == "ovs-dpdk").sent *= 2'
    fails '^No result for' empty
}

test_scale() {
    local benchmark=(scale --arg all_sizes '16 197' --argjson steady 300)
    local runs='{topology: "net", routers: (16, 197), passed: true, peak_memory_bytes: 1,
        start: {settled_ms: 5, trees: [{arcs: [["a", "b"]]}]},
        steps: [{epochs: 0, lost: 0, duplicates: 0, probe_drops: 0},
                {links: [["a", "b"]], cut_off: [], outage_ms: 3, final_ms: 9, control_bytes: 1}]}'

    passes .
    fails '^No result for 197 routers' 'select(.routers != 197)'
    fails '^No result for 16 routers' 'select(.routers == 16).steps |= .[:1]'
    fails 'settles .* not run' '.start.settled_ms = null'
    fails 'repairs .* MISSED' '.steps[1].outage_ms = 21'
    fails '^Written to' 'select(.routers == 16).passed = false'
    fails '^No result for' empty
    benchmark[-1]=30
    fails 'steady .* not run' .
}

test_sim() {
    local benchmark=(sim --arg algorithms 'ghs hs1' --arg large big --arg huge vast --arg sizes '8 16')
    local runs='({algorithm: ("ghs", "hs1")}
        + ({group: "large", network: "big"}, {group: "growth", network: ("random:8", "random:16")}),
        {group: "huge", algorithm: "ghs", network: "vast"})
        + {routers: 8, links: 8, router_memory: 999, seconds: 1, peak_mb: 1}'

    passes .
    fails '^No result for hs1 on big' 'select(.algorithm != "hs1" or .group != "large")'
    fails '^No result for ghs on random:16' 'select(.network != "random:16")'
    fails '^No result for ghs on vast' 'select(.group != "huge")'
    fails 'big .* MISSED' '.peak_mb = null'
    fails 'vast .* MISSED' '.seconds = 11'
    fails '^No result for' empty
}

test_idle() {
    local benchmark=(idle)
    local runs='({forwarder: ("bridge", "tc"), cpu_percent: 0.5, resident_mb: 30}, 40, 50,
        {forwarder: ("bridge", "tc", "dpdk"), access_ports: 200, forwarding_cpu_percent: 2,
         standby_cpu_percent: 2})'

    passes .
    fails '^No result for tc' 'select(.forwarder? == "tc" | not), numbers'
    fails '^No result for dpdk with access ports' 'select(.forwarder? == "dpdk" | not), numbers'
    fails ' 5% . 2% ' '(objects).forwarding_cpu_percent = 5'
    fails ' 2% . 5% ' '(objects).standby_cpu_percent = 5'
    fails 'seen in - ms' objects
    fails 'null%' '(objects).cpu_percent = null'
    fails '500 ms at worst' 'numbers *= 10'
    fails '^No result for' empty
}

test_health() {
    local benchmark=(health)
    local runs='{case: (("named/", "cleared/") + ("bridge", "tc", "dpdk"), "detour/" + ("bridge", "dpdk")),
        ms: (500, 1500)}'

    passes .
    fails '^No result for named/tc' 'select(.case != "named/tc")'
    fails '10001 . 10000 . MISSED' 'select(.case == "named/dpdk" and .ms > 500).ms = 10001'
    fails '2001 . 2000 . MISSED' 'select(.case == "detour/dpdk" and .ms > 500).ms = 2001'
    fails '^No result for' empty
}

test_beacons() {
    local benchmark=(beacons)
    local runs='{network: "net", forwarder: "tc", routers: 197, epochs: 0, healthy: true, false_alarms: 0,
        before_ns: [0, 0, 0, 0], after_ns: [1000, 2, 2, 9], beacon_times: [range(300) / 100]}'

    passes .
    fails '^No result for 197 routers' '.routers = 100'
    fails '1% at worst . MISSED' '.after_ns[3] = 10'
    fails '0% at worst . MISSED' '.after_ns = [1000, 0, 0, 0]'
    fails '200 . MISSED' '.beacon_times[] /= 2'
    fails ' 0 . MISSED' '.beacon_times = []'
    fails '1 false alarms . MISSED' '.false_alarms = 1'
    fails '^No result for' empty
}

test_recovery
test_takeover
test_addresses
test_forward
test_scale
test_sim
test_idle
test_health
test_beacons
