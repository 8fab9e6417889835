#!/bin/bash
# The drill itself, on real daemons: it must catch what it claims to, and keep what it is asked to.
# Two cases make a storm on purpose, which overflows the queues that all namespaces share.
# Runs alone.
source test/support/lab.bash

need_namespaces

# failing_drill PATTERN [OPTION]... <<<DRILL: it exits with 1, and its message matches.
failing_drill() {
    cat >"$scratch/drill.yaml"
    expect_status 1 "$1" "$LAB" drill "$scratch/drill.yaml" --keep "$scratch/kept" "${@:2}"
    report=$(<"$scratch/kept/result.json")
    expect_json "$report" '.passed == false'
}

# The tree is a - b - c, and c's eth2 is on the spare link.
printf 'a b 1\nb c 1\nc a 9\n' >"$scratch/triangle.edges"

test_an_outage_over_its_limit() {
    failing_drill 'drill.yaml:3: step 1, mute a - b: expected outage-ms of at most 5, but measured' <<DRILL
topology: triangle.edges
steps:
  - mute: [a, b]
    expect: {outage-ms: 5}
  - mend: [a, b]
DRILL
    expect_json "$report" '[.steps[].passed] == [false, true] and .steps[0].outage_ms > 5'
}

# The spare link passes hellos but swallows broadcasts, which nobody can know until it is needed.
test_a_black_hole() {
    wrap_daemon <<'SCRIPT'
if grep -qx 'name: c' "$2"; then
    tc qdisc add dev eth2 clsact
    tc filter add dev eth2 ingress prio 1 protocol 0x88b6 u32 match u32 0 0 \
        action mirred egress redirect dev lo
fi
SCRIPT
    failing_drill 'step 1, cut a - b: expected full delivery.*black hole' \
        --daemon "$scratch/wrapper" <<DRILL
topology: triangle.edges
timeout: 4s
steps: [cut: [a, b], mend: [a, b]]
DRILL
    expect_json "$report" '.start.passed and .steps[0].lost > 0 and .steps_not_run == 1'
}

# Every router passes broadcasts from one port to the other, whatever its daemon says.
test_a_loop() {
    wrap_daemon <<'SCRIPT'
for ports in 'eth1 eth2' 'eth2 eth1'; do
    tc qdisc add dev "${ports% *}" clsact
    tc filter add dev "${ports% *}" ingress prio 1 protocol 0x88b6 u32 match u32 0 0 \
        action mirred egress mirror dev "${ports#* }"
done
SCRIPT
    failing_drill 'expected loops of at most 0' --daemon "$scratch/wrapper" <<DRILL
topology: triangle.edges
steps: [wait: 10min]
DRILL
    expect_json "$report" '.start.loops > 0 and .steps_not_run == 1'
}

# The design's own limit: a cable moved between open ports while no daemon is awake.
test_a_loop_in_the_middle_of_a_drill() {
    printf 'a b\nb c\nc d\nd e\n' >"$scratch/line.edges"
    failing_drill 'step 2, replug.*frames kept circulating' <<DRILL
topology: line.edges
config: {forwarder: tc}
probe: {sources: [c]}
steps:
  - together: [freeze: a, freeze: b, freeze: c, freeze: d, freeze: e]
  - together: [replug: [[a, b], [d, e]], wait: 1min]
DRILL
    expect_json "$report" '.steps[0].passed and .steps[1].loops > 0'
}

test_a_crash_on_the_way_out() {
    wrap_daemon <<SCRIPT
trap 'kill \$!; wait; ulimit -c 0; kill -SEGV \$\$' TERM
"$BUILD/spinneyd" "\$@" &
wait
SCRIPT
    failing_drill 'step 1, restart r1: r1: no clean stop: the daemon has died \(Segmentation fault' \
        --daemon "$scratch/wrapper" <<<'{topology: "line:2", steps: [restart: r1]}'
}

# Something other than the drill keeps taking the spare link down.
test_a_groundless_hold() {
    wrap_daemon <<'SCRIPT'
! grep -qx 'name: c' "$2" || for _ in $(seq 100); do
    sleep 0.1; ip link set eth2 down; ip link set eth2 up
    ! spinney show ports | grep -q 'held out' || break
done &
SCRIPT
    failing_drill 'c - a was held out as damped, though the drill gave no cause' \
        --daemon "$scratch/wrapper" <<<'{topology: triangle.edges, steps: [wait: 1s]}'
}

# Each source's trace has to cross the lossy links, which are the only ways to e, g and h.
test_ongoing_faults() {
    printf 'a b 1\nb c 1\nc a 9\nc d 1\nc e 1\nc f 1\nc g 1\nc h 1\n' >"$scratch/stubs.edges"
    drill --tree min-hop <<DRILL
topology: stubs.edges
config: {hello-ms: 10}
steps:
  - together:
      - {flap: [c, d], every: 200ms, ongoing: true}
      - {lose: e, percent: 40, ongoing: true}
      - {lose: g, percent: 40, ongoing: true}
      - {lose: h, percent: 40, ongoing: true}
      - {stall: f, every: 200ms, ongoing: true}
  - wait: 1s
  - cut: [a, b]
DRILL
    expect_json "$report" '.steps[2].cut_off == ["d"] and ([.steps[].held_out[] | [.link[1], .reason]]
        | contains([["d", "damped"], ["e", "lossy"]]))'
}

test_a_sweep_and_what_it_keeps() {
    printf 'a b\nb c\nc a\nc "d/../x"\n' >"$scratch/kite.edges"
    drill --html "$scratch/page.html" <<DRILL
topology: kite.edges
steps: [each-link: cut, each-router: cut]
DRILL
    expect_json "$report" '(.steps | length) == 16 and (.worst_first | sort) == [range(1; 17)]
        and [.steps[0:8][] | select(.cut_off != []) | .step] == ["cut c - d/../x"]
        and .steps[12].cut_off == ["c", "d/../x"]'
    grep -q '<svg' "$scratch/page.html"
    grep -q . "$scratch/kept/10.0.0.4-d____x.log"
    tcpdump -nr "$scratch/kept/capture.pcapng" ether proto 0x88b5 2>&1 | grep -c 0x88b5 >/dev/null
}

test_random_faults() {
    drill --footprints <<<'{topology: "random:6", seed: 3, steps: [random: 10]}'
    expect_json "$report" '(.steps | length) == 10 and (.start.footprints
        | (map(.pid) | unique | length) == 6 and all(.memory_bytes > 1e6 and .descriptors > 3))'
}

test_an_outage_over_its_limit
test_a_black_hole
test_a_loop
test_a_loop_in_the_middle_of_a_drill
test_a_crash_on_the_way_out
test_a_groundless_hold
test_ongoing_faults
test_a_sweep_and_what_it_keeps
test_random_faults
