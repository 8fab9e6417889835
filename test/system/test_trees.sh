#!/bin/bash
# Real daemons through each kind of failure. A drill fails by itself on a loop, and unless every
# step ends with each broadcast reaching each router once, on the best trees.
source test/support/lab.bash

test_the_demo() {
    need_namespaces
    "$LAB" drill config/drills/demo.yaml --trees >"$scratch/demo" 2>&1
    grep -q 'total weight of 286' "$scratch/demo"
    grep -q 'cut amsterdam - frankfurt: ' "$scratch/demo"
    grep -q 'zurich (27)  <- new link' "$scratch/demo"
}

# The minimum tree is a - b - c - d - e. The spares are b - d, then e - a, then a second c - d.
cat >"$scratch/five.edges" <<EDGES
a b 1
b c 2
c d 3
d e 4
b d 10
e a 20
c d 30
EDGES

test_failures() {
    drill --trees "$@" <<DRILL
topology: five.edges
steps:
  - cut: [c, d, 1]
  - mend: [c, d]
  - mute: [b, c]
  - mend: [b, c]
  - mute-one-way: [d, e]
  - mend: [d, e]
  - kill: c
  - start: c
  - together: [cut: [a, b], cut: [d, e]]
  - together: [mend: [a, b], mend: [d, e]]
  - freeze: b
  - thaw: b
  - stop: d
  - start: d
  - cost: [e, a]
    to: 1
  - drain: [b, c]
  - replug: [[a, b], [d, e]]
DRILL
    # shellcheck disable=SC2016 # for jq
    expect_json "$report" '(.steps | length) == 17
        and (.steps[2] | .lost > 0 and .detected_ms > 0 and .final_ms >= .detected_ms)
        and .steps[8].cut_off == ["a", "e"] and .steps[9].cut_off == []'
    [[ $(jq -r .tree <<<"$report") == mst ]] || return 0
    expect_json "$report" '[.steps[0:10][].trees[0].arcs | map(.[2]) | add]
        == [17, 10, 18, 10, 26, 10, 15, 10, 20, 10]'
}

# Hellos are patient here, so that a busy machine cannot pass for a failure.
test_spare_links_cost_nothing() {
    drill "$@" <<DRILL
topology: five.edges
config: {dead-ms: 1500}
probe: {interval: 5ms}
expect: {lost: 0, duplicates: 0}
steps:
  - cut: [e, a]
  - mend: [e, a]
  - flap: [c, d, 2]
DRILL
    expect_json "$report" 'all(.steps[]; .sent > 0 and .epochs > 0)'
}

test_the_demo
test_failures
test_failures --tree min-hop --routers 'b: {forwarder: dpdk}, e: {forwarder: dpdk}'
test_spare_links_cost_nothing
test_spare_links_cost_nothing --forwarder tc --routers 'c: {forwarder: dpdk}'
