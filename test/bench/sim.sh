#!/bin/bash
# Times `spinney-lab sim` on large networks, prints tables, and writes $BUILD/bench/sim.json.
set -euo pipefail

readonly BUILD=${BUILD:-build}
readonly USAGE=$BUILD/bench/sim.usage
readonly ALGORITHMS=(ghs ghs-ties dalal hs1 hs2 humblet) SIZES=(64 128 256 512)
readonly HUGE=(ring:10000 grid:100x100 random:10000)

large=../shared/topologies/zoo/Kdl.gml
[[ -f $large ]] || large=random:754

# measure GROUP NETWORK ALGORITHM [OPTION]...: prints one object, or none if the run fails. The
# time covers all of the command: the cold start, the checks and the output.
measure() {
    echo "$3 on ${2##*/}" >&2
    command time -o "$USAGE" -f '{"seconds": %e, "cpu": [%U, %S], "peak_kb": %M}' \
        "$BUILD/spinney-lab" sim "$2" --algorithm "$3" "${@:4}" --json >"$USAGE.out" || return 0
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
    for network in "${HUGE[@]}"; do
        measure huge "$network" ghs --no-topology-broadcast
    done
    for algorithm in "${ALGORITHMS[@]}"; do
        for routers in "${SIZES[@]}"; do
            measure growth "random:$routers" "$algorithm"
        done
    done
}

mkdir -p "$BUILD/bench"
trap 'rm -f "$USAGE" "$USAGE.out"' EXIT
measure_all | test/bench/report.sh sim --arg algorithms "${ALGORITHMS[*]}" \
    --arg large "${large##*/}" --arg huge "${HUGE[*]}" --arg sizes "${SIZES[*]}"
