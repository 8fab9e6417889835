#!/bin/bash
# Cuts links in networks of four sizes, prints tables, and writes $BUILD/bench/scale.json.
# docs/recovery.md explains the method and these variables.
set -euo pipefail

readonly ALL_SIZES='16 64 197 754'
readonly BUILD=${BUILD:-build} SIZES=${SIZES:-$ALL_SIZES} STEADY=${STEADY:-300}
readonly ZOO=../shared/topologies/zoo

runs=$(mktemp -d)
trap 'rm -rf "$runs"' EXIT

# play SIZE NETWORK INTERVAL STEADY [OPTION]...
play() {
    local network=$2
    [[ $network == *:* || -f $network ]] || network=random:$1
    echo "$1 routers: $network" >&2
    cat >"$runs/drill.yaml" <<DRILL
probe: {sources: 1, interval: $3}
steps:
  - wait: ${4}s
  - each-link: cut
    sample: 20
DRILL
    "$BUILD/spinney-lab" drill "$runs/drill.yaml" --topology "$network" --json --trees "${@:5}" \
        >"$runs/$1.json" || [[ -s $runs/$1.json ]]
}

for size in $SIZES; do
    case $size in
    197) play 197 "$ZOO/Cogentco.gml" 2ms "$STEADY" ;;
    754) play 754 "$ZOO/Kdl.gml" 100us 0 --sim ;;
    16) play 16 random:16 200us 1 ;;
    *) play "$size" "random:$size" 1ms 1 ;;
    esac
done

cat "$runs"/*.json | test/bench/report.sh scale --argjson steady "$STEADY" --arg all_sizes "$ALL_SIZES"
