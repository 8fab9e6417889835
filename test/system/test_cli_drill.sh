#!/bin/bash
# `spinney-lab drill` in the simulator, and its refusal of unsound files.
source test/support/check.bash

# simulate [OPTION]... <<<DRILL: plays a drill that must pass, and sets $report to its JSON.
simulate() {
    cat >"$scratch/drill.yaml"
    report=$("$LAB" drill "$scratch/drill.yaml" --sim --json --keep "$scratch/kept" "$@")
}

test_the_examples_pass() {
    for file in config/drills/*.yaml; do
        "$LAB" drill "$file" --sim | grep -c '^Passed' >/dev/null
    done
}

test_a_seed_replays_a_run() {
    run() { "$LAB" drill config/drills/random.yaml --sim --json --trees --seed "$1" 2>/dev/null; }
    [[ $(run 5) == "$(run 5)" && $(run 5 | jq .steps) != "$(run 6 | jq .steps)" ]] ||
        fail "the seed does not decide the run"
}

test_random_drills_use_every_fault() {
    for tree in mst min-hop arborescence; do
        simulate --tree "$tree" <<<'{topology: "random:8", steps: [random: 200]}'
    done
    expect_json "$report" '[.steps[].step | split(" ")[0]] | unique == ["cost", "cut", "drain", "flap",
        "freeze", "kill", "lose", "mend", "mute", "mute-one-way", "replug", "restart", "start",
        "stop", "thaw", "undrain"]'
}

test_random_drills_keep_some_running() {
    simulate <<<'{topology: "ring:4", steps: [{random: 100, keep-running: [r1, r3]}]}'
    expect_json "$report" '[.steps[].step | scan("(?:kill|stop|restart) (r.)")[]] | unique == ["r2", "r4"]'
}

test_random_drills_rest() {
    simulate <<<'{topology: "ring:4", steps: [{random: 50, rest: 2s}]}'
    expect_json "$report" '[.steps[] | select(.step | test("^wait.* 2")).number] == [25, 50]'
}

test_a_drill_ends_on_time() {
    simulate --for 3 <<<'{topology: "line:2", steps: [wait: 2s, wait: 2s, wait: 2s]}'
    expect_json "$report" '.passed and (.steps | length) == 2 and .steps_not_run == 1'
}

test_silence_costs_the_dead_time() {
    simulate <<DRILL
topology: ring:5
config: {hello-ms: 10, dead-ms: 40}
steps: [mute: {pick: tree-link}, mend: {pick: last}, cut: {pick: spare-link}]
DRILL
    expect_json "$report" '(.steps[0] | .outage_ms >= 30 and .outage_ms <= 42
        and .detected_ms <= .repaired_ms and .repaired_ms <= .final_ms)
        and .steps[2].lost == 0 and .worst_first[0] == 1'
}

# The news of the cut has one cable to cross, from a to d, before the spare link is open.
test_cables_take_time() {
    printf 'a b 1\nb c 1\nc d 1\nd a 9\n' >"$scratch/square.edges"
    simulate <<<'{topology: square.edges, delay: 5ms, steps: [cut: [a, b]]}'
    expect_json "$report" '.delay == {least_ms: 5, most_ms: 5, by_distance: false}
        and .steps[0].outage_ms == 5'
    expect_status 0 'Each cable takes 5 ms' "$LAB" drill --sim "$scratch/drill.yaml"
    expect_status 2 'drill.yaml:1: delay: .*real daemons.*--sim' "$LAB" drill "$scratch/drill.yaml"
}

# Nine degrees of the equator are 1000.75 km.
test_cables_take_time_by_distance() {
    echo 'graph { a [lat=0 lon=0]; b [lat=0 lon=9]; c [lat=0 lon=27]; a -- b -- c -- d; d -- a [cost=9] }' \
        >"$scratch/placed.dot"
    simulate <<<'{topology: placed.dot, delay: distance, steps: [cut: [a, b]]}' 2>"$scratch/said"
    grep -q "router 'd' has no latitude and longitude (1 in all); its cables take 7.506 ms" "$scratch/said"
    expect_json "$report" '.delay == {least_ms: 5.004, most_ms: 10.008, by_distance: true}
        and (.steps[0].outage_ms - 7.506 | fabs) < 0.1'
}

test_slow_networks_get_more_time() {
    simulate <<<'{topology: "ring:64", delay: 100ms, config: {tree: arborescence},
        probe: {interval: 1s}, steps: []}'
    expect_json "$report" '.start.settled_ms > 60000'
    simulate <<<'{topology: "line:2", routers: {r1: {dead-ms: 60000}}, probe: {interval: 1s},
        steps: [restart: r1]}'
}

test_a_hold_is_no_timeout() {
    simulate <<<'{topology: "ring:4", timeout: 1s, probe: {interval: 10ms},
        steps: [{flap: [r1, r2], times: 12, every: 4s}, {lose: [r2, r3], percent: 40, for: 5s}]}'
    expect_json "$report" '[.steps[].held_out[0]] == [{link: ["r1", "r2"], reason: "damped", remains: false},
        {link: ["r2", "r3"], reason: "lossy", remains: false}] and .steps[0].settled_ms > 47000'
    expect_status 0 '^2 +r2 - r3 +lossy +no$' "$LAB" drill --sim "$scratch/drill.yaml"
}

# a - b is in the best trees, and the only way to a once c - a is cut.
test_a_lossy_link_is_a_last_resort() {
    printf 'a b 1\nb c 1\nc a 9\n' >"$scratch/triangle.edges"
    for tree in mst min-hop arborescence; do
        simulate --tree $tree --trees <<<'{topology: triangle.edges, probe: {interval: 10ms}, steps: [
            {lose: [a, b], percent: 40, ongoing: true}, wait: 5s, cut: [c, a], mend: [c, a], mend: [a, b]]}'
        expect_json "$report" '[.steps[1:][] | [any(.trees[].arcs[]; .[0:2] == ["a", "b"]),
            any(.held_out[]; .reason == "lossy" and .remains)]]
            == [[false, true], [true, true], [false, true], [true, false]]'
    done
}

# sickness_goes_on FAULT CURE: e hangs from c, and is sick in the first three steps. The
# first ends while e is in the tree, before it fails again.
sickness_goes_on() {
    printf 'a b 1\nb c 1\nc a 9\nc e 1\n' >"$scratch/kite.edges"
    simulate <<<"{topology: kite.edges, delay: 5ms, probe: {interval: 1ms}, steps: [
        {$1, every: 2s, ongoing: true}, wait: 9s, cut: [a, b], $2, wait: 5s]}"
    expect_json "$report" '.steps | .[0].settled_ms < 2000 and .[1].epochs >= 6 and .[1].lost == 0
        and .[1].held_out[0].link == ["c", "e"]
        and .[2].outage_ms == 5 and .[4].epochs == 0 and .[4].cut_off == []'
}

test_ongoing_faults() {
    sickness_goes_on 'flap: [c, e]' 'mend: e'
    sickness_goes_on 'stall: e' 'thaw: e'
}

test_routers_cut_off_are_no_outage() {
    simulate <<<'{topology: "line:5", steps: [cut: [r3, r4], mend: r4]}'
    expect_json "$report" '[.steps[] | [.cut_off, .outage_ms]] == [[["r4", "r5"], 0], [[], 0]]'
}

test_a_sample() {
    simulate <<<'{topology: "grid:4x4", steps: [{each-link: mute, sample: 5}]}'
    expect_json "$report" '[.steps[].restoring] == [range(10) | . % 2 == 1]
        and ([.steps[].links] | unique | length) == 5'
}

test_limits_fail() {
    echo '{topology: "ring:4", expect: {lost: 0}, steps: [mute: {pick: tree-link}]}' >"$scratch/d.yaml"
    expect_status 1 'step 1, mute .*expected lost of at most 0' "$LAB" drill --sim "$scratch/d.yaml"
    printf 'topology: line:5\nconfig: {forwarder: tc}\nsteps:\n%s\n%s\n' \
        '- together: [freeze: r2, freeze: r3, freeze: r4, freeze: r1, freeze: r5]' \
        '- {replug: [[r1, r2], [r4, r5]], expect: {loops: 0}}' >"$scratch/d.yaml"
    expect_status 1 'step 2, .*expected loops of at most 0' "$LAB" drill --sim "$scratch/d.yaml"
}

# refused STEP PATTERN: as the second step of a drill, on line 4. Nothing may have started.
refused() {
    printf 'topology: ring:4\nsteps:\n  - cut: [r1, r2]\n  - %s\n' "$1" >"$scratch/bad.yaml"
    expect_status 2 "bad.yaml:4: .*$2" "$LAB" drill "$scratch/bad.yaml"
    [[ $(wc -l <"$scratch/said") == 1 ]] || fail "more than the error: $(<"$scratch/said")"
}

refused_delay() {
    printf 'topology: ring:4\ndelay: %s\nsteps: []\n' "$1" >"$scratch/bad.yaml"
    expect_status 2 "bad.yaml:2: delay: .*$2" "$LAB" drill --sim "$scratch/bad.yaml"
}

test_unsound_files() {
    refused_delay 5 'with its unit'
    refused_delay 0ms 'must be from'
    refused_delay 2s 'must be from'
    refused_delay distant "or 'distance'"
    refused_delay distance 'needs coordinates'
    refused_delay '[5ms]' 'expected a single value'

    refused 'cutt: [r1, r2]' "unknown step 'cutt'; did you mean 'cut'"
    refused 'each-lnk: cut' "did you mean 'each-link'"
    refused 'each-link: kill' "unknown value 'kill'"
    refused 'cut: [r1, r22]' "unknown router 'r22'"
    refused 'cut: [r1, r3]' 'no link joins r1 and r3'
    refused 'cut: [r1, r2, 2]' 'no link 2 between'
    refused 'cut: [r1]' 'expected a link'
    refused 'cut:' 'expected a link'
    refused 'kill: [r1, r2]' 'expected a single value'
    refused '{cut: [r1, r2], mend: [r1, r2]}' 'a step does one thing'
    refused '{cut: [r1, r2], times: 2}' "unknown key 'times'"
    refused '{cut: [r1, r2], expect: {outage: 5}}' "did you mean 'outage-ms'"
    refused '{flap: [r2, r3], times: 2, ongoing: true}' "give 'times' or 'ongoing', not both"
    refused '{lose: [r2, r3], for: 2s, ongoing: true}' "give 'for' or 'ongoing', not both"
    refused '{cut: [r2, r3], ongoing: true}' "unknown key 'ongoing'"
    refused '{each-link: flap, ongoing: true}' 'a step of its own'
    refused 'wait: 5' 'with its unit'
    refused 'wait: -1s' 'must be from'
    refused 'cost: [r1, r2]' 'new cost is missing'
    refused 'replug: [[r1, r2], [r2, r3]]' 'to itself'
    refused 'mend: {pick: last}' 'no earlier step'
    refused 'together: []' 'a list of steps'
    refused '{random: 5, keep-running: [r9]}' "unknown router 'r9'"
    refused '{random: 5, keep-running: r1}' 'expected a list'
    refused 'cut' 'expected a step'

    printf 'topology: ring:4\nsteps: [freeze: r1, drain: r1]\n' >"$scratch/bad.yaml"
    expect_status 2 'bad.yaml:2: drain: the router is frozen' "$LAB" drill "$scratch/bad.yaml"
    printf 'topology: ring:4\nconfig: {tre: mst}\nsteps: []\n' >"$scratch/bad.yaml"
    expect_status 2 "bad.yaml:2: .*did you mean 'tree'" "$LAB" drill "$scratch/bad.yaml"
    printf 'steps: []\ntopology: absent.edges\n' >"$scratch/bad.yaml"
    expect_status 2 'bad.yaml:2: .*absent.edges' "$LAB" drill "$scratch/bad.yaml"
    expect_status 2 'cannot write in' "$LAB" drill config/drills/demo.yaml --html "$scratch/no/page"
}

test_the_examples_pass
test_a_seed_replays_a_run
test_random_drills_use_every_fault
test_random_drills_keep_some_running
test_random_drills_rest
test_a_drill_ends_on_time
test_silence_costs_the_dead_time
test_cables_take_time
test_cables_take_time_by_distance
test_slow_networks_get_more_time
test_a_hold_is_no_timeout
test_a_lossy_link_is_a_last_resort
test_ongoing_faults
test_routers_cut_off_are_no_outage
test_a_sample
test_limits_fail
test_unsound_files
