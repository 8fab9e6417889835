#!/bin/bash
# Times `spinney-lab sim` on large networks, prints tables, and writes $BUILD/bench/sim.json.
# Exits 1 if a target is missed.
set -euo pipefail

readonly BUILD=${BUILD:-build}
readonly RESULT=$BUILD/bench/sim.json USAGE=$BUILD/bench/sim.usage
readonly ALGORITHMS=(ghs ghs-ties dalal hs1 hs2 humblet)

large=../shared/topologies/zoo/Kdl.gml
[[ -f $large ]] || large=random:754

# measure GROUP NETWORK ALGORITHM [OPTION]...: prints one object. The time covers all of the
# command: the cold start, the checks and the output.
measure() {
    echo "$3 on ${2##*/}" >&2
    command time -o "$USAGE" -f '{"seconds": %e, "cpu": [%U, %S], "peak_kb": %M}' \
        "$BUILD/spinney-lab" sim "$2" --algorithm "$3" "${@:4}" --json >"$USAGE.out"
    jq -c --arg group "$1" --arg network "${2##*/}" --slurpfile usage "$USAGE" '
        {$group, $network, algorithm, routers, links, messages, bytes, hops, router_memory,
         topology_broadcast: (.topology_broadcast != null),
         seconds: $usage[0].seconds, cpu_seconds: ($usage[0].cpu | add * 100 | round / 100),
         peak_mb: ($usage[0].peak_kb / 1024 | ceil)}' "$USAGE.out"
}

measure_all() {
    for algorithm in "${ALGORITHMS[@]}"; do
        measure large "$large" "$algorithm"
    done
    for network in ring:10000 grid:100x100 random:10000; do
        measure huge "$network" ghs --no-topology-broadcast
    done
    for algorithm in "${ALGORITHMS[@]}"; do
        for routers in 64 128 256 512; do
            measure growth "random:$routers" "$algorithm"
        done
    done
}

mkdir -p "$BUILD/bench"
trap 'rm -f "$USAGE" "$USAGE.out"' EXIT
runs=$(measure_all)
jq -s -f test/bench/sim_summary.jq <<<"$runs" >"$RESULT"
jq -r -f test/bench/sim_table.jq "$RESULT"
jq -e .passed "$RESULT" >/dev/null
