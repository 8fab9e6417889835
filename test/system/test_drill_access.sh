#!/bin/bash
# Hosts and switches in the lab and in drills, with real daemons and in the simulator.
# Its loops make storms, and all namespaces share the kernel's queues.
# Runs alone.
source test/support/lab.bash

# For jq: the routers whose uplinks forward for a switch after a step
readonly FORWARDS='def forwards(to): [.uplinks[] | select(.to == to and .state == "forwarding").router];'

# simulate STATUS PATTERN <<<DRILL: the drill exits so, and says that.
simulate() {
    cat >"$scratch/drill.yaml"
    expect_status "$1" "$2" "$LAB" drill "$scratch/drill.yaml" --sim
}

# refused PATTERN LINE...: with those lines after the topology; the last of them is at fault.
refused() {
    printf '%s\n' 'topology: ring:3' "${@:2}" >"$scratch/bad.yaml"
    grep -q ^steps "$scratch/bad.yaml" || echo 'steps: []' >>"$scratch/bad.yaml"
    expect_status 2 "bad.yaml:$#: .*$1" "$LAB" drill --sim "$scratch/bad.yaml"
}

test_unsound_files() {
    refused "unknown name 'r11'; did you mean 'r1'" 'switches: {s: [r11]}'
    refused "'r2' is already the name of a router" 'hosts: {r2: r1}'
    refused "'s' is already the name of a switch" 'switches: {s: r1}' 'hosts: {s: r1}'
    refused 'control character' 'hosts: {"a\e[31m": r1}'
    refused 'into one router or switch' 'hosts: {h: [r1, r2]}'
    refused 'into one router or switch' 'hosts: {h: }'
    refused "'g' is a host" 'hosts: {g: r1, h: g}'
    refused 'what it is plugged into' 'switches: {s: [{priority: 3}]}'
    refused "did you mean 'by-hand'" 'switches: {s: [{to: r1, byhand: true}]}'
    refused 'has no priority' 'switches: {s: [{to: r1, by-hand: true, priority: 1}]}'
    refused "for a router's port" 'switches: {s: r1, t: {to: s, priority: 1}}'
    refused 'loop of switches' 'switches: {s: [r1, t], t: [s]}'
    refused 'loop of switches' 'switches: {s: s}'
    refused 'at most 250' "hosts: {$(printf 'h%d: r1, ' {0..250})}"

    local lan=('switches: {s: [r1, r2]}' 'hosts: {h: s}')
    refused 's is not a router' "${lan[@]}" 'steps: [kill: s]'
    refused 'a router at one end' "${lan[@]}" 'steps: [drain: [h, s]]'
    refused 'a router at both ends' "${lan[@]}" 'steps: [{cost: [r1, s], to: 5}]'
    refused 'a router at both ends' "${lan[@]}" 'steps: [replug: [[r1, s], [r2, r3]]]'
    refused 's is a switch' "${lan[@]}" 'probe: {sources: [s]}'
}

# The same drill must tell the same story on both back ends.
play_takeovers() {
    drill "$@" <<DRILL
topology: ring:3
switches:
  s: [{to: r1, priority: 5}, r2]
  t: [r3, {to: s, unplugged: true}]
hosts: {g: s, h: t}
steps:
  - cut: [s, r1]
  - mend: [r1, s]
  - together: [cut: [r1, r2], cut: [r1, r3]]
  - mend: r1
  - drain: [s, r1]
  - cut: [h, t]
  - together: [mend: h, mend: [s, t]]
DRILL
    expect_json "$report" '.routers == 3 and .links == 3 and .switches == 2 and .hosts == 2'
    expect_json "$report" "$FORWARDS"'[(.start, .steps[:6][]) | forwards("s")] ==
        [["r1"], ["r2"], ["r1"], ["r2"], ["r1"], ["r2"], ["r2"]]'
    expect_json "$report" '.steps[0] | .lost > 0 and (.sources | index("g")) and
        any(.outage_source, .outage_receiver; . == "g") and
        .uplinks[0] == {router: "r1", port: "eth3", to: "s", state: "down"}'
    expect_json "$report" '[.steps[].cut_off] == [[], [], ["r1"], [], [], ["h"], []]'
    expect_json "$report" '[.steps[:6][].loops] == [0, 0, 0, 0, 0, 0]'
    expect_json "$report" "$FORWARDS"'.steps[6] | (forwards("s") + forwards("t") | length) == 1'
}

test_takeovers_in_the_simulator() {
    play_takeovers --sim
    expect_json "$report" '.steps[6] | .loops > 0 and .duplicates > 0 and .loop_ms > 0'
}

test_takeovers_with_real_daemons() {
    play_takeovers
}

test_sweeps_take_in_the_cables() {
    drill --sim --switches 's: [r1, r2]' --hosts 'h: s' <<<'{topology: "line:2",
        steps: [each-link: cut, each-link: drain, each-router: kill, {cost: r1, to: 5}]}'
    expect_json "$report" '[.steps[] | select(.restoring | not).step] == ["cut r1 - r2", "cut r1 - s",
        "cut r2 - s", "cut s - h", "drain r1 - r2", "drain r1 - s", "drain r2 - s", "kill r1",
        "kill r2", "cost r1 to 5 and 5 back"]'
}

test_the_verdict_on_loops() {
    local head='topology: ring:3
switches: {s: [{to: r1, by-hand: true}, {to: r2, by-hand: true, unplugged: true}]}
hosts: {h: s}'

    simulate 0 'mend s - r2: .*a loop of [0-9.]+ ms' <<<"$head"$'\nsteps: [mend: [s, r2]]'
    grep -Eq '^ *0 +s +r1 +eth3 +forwarding' "$scratch/said" || fail "no uplinks: $(<"$scratch/said")"
    simulate 1 'expected loop-ms of at most 0,' <<<"$head"$'\nsteps: [{mend: s, expect: {loop-ms: 0}}]'
    simulate 1 'frames kept circulating' <<<"$head"$'\nconfig: {loop-guard: alarm}\nsteps: [mend: s]'
}

# The daemons are content, but the host's cable swallows the probe's broadcasts.
test_a_host_that_is_not_reached() {
    need_namespaces
    wrap_daemon <<'SCRIPT'
if grep -qx 'name: r2' "$2"; then
    tc qdisc add dev eth2 clsact
    tc filter add dev eth2 egress prio 1 protocol 0x88b6 u32 match u32 0 0 \
        action mirred egress redirect dev lo
fi
SCRIPT
    echo '{topology: "line:2", hosts: {h: r2}, timeout: 4s, steps: []}' >"$scratch/drill.yaml"
    expect_status 1 'never reached h, a black hole' \
        "$LAB" drill "$scratch/drill.yaml" --daemon "$scratch/wrapper"
}

test_a_lab_by_hand() {
    lab_up line:2 --config 'loop-guard: alarm' --hosts 'g: s, h: r2' \
        --switches 's: [{to: r1, by-hand: true}, {to: r2, by-hand: true, unplugged: true}]'
    shows r2 access '[.[] | [.name, .by_hand]] | sort == [["eth2", true], ["eth3", false]]'
    await pings g 10.1.100.2
    await pings h 10.1.0.1
    delivers_once g h r1

    # Nothing ends this loop, and yet its cables carry no more than they may.
    lab_do 'mend: [s, r2]' --no-wait
    pings g -b 10.1.255.255 || true
    await is_limited r1-eth2
    lab_do 'cut: s'
    delivers_once h r1
}

is_limited() {
    on_cables tc -s -j qdisc show dev "$1" root | jq --exit-status '.[0].overlimits > 0'
}

test_unsound_files
test_takeovers_in_the_simulator
test_sweeps_take_in_the_cables
test_the_verdict_on_loops
test_takeovers_with_real_daemons
test_a_host_that_is_not_reached
test_a_lab_by_hand
