#!/bin/bash
# Measures recovery beside RSTP and STP, prints tables, and writes $BUILD/bench/recovery.json.
# docs/recovery.md explains the method and these variables.
set -euo pipefail

readonly BUILD=${BUILD:-build} TRIALS=${TRIALS:-7}
readonly ALL_CONTENDERS='mst mst-5ms mst-tc mst-dpdk min-hop arborescence rstp rstp-2ms stp'
export PATH=$PATH:/usr/sbin:/sbin

abilene=../shared/topologies/zoo/Abilene.gml
[[ -f $abilene ]] || abilene=config/networks/backbone.edges
read -ra networks <<<"${NETWORKS:-ring:16 $abilene grid:4x4}"
readonly CONTENDERS=" ${CONTENDERS:-$ALL_CONTENDERS} "

runs=$(mktemp -d)
trap 'jobs -p | xargs --no-run-if-empty kill 2>/dev/null || true; rm -rf "$runs"' EXIT

# trials CONTENDER NETWORK ARGUMENT...: a failure becomes a line of the result.
trials() {
    local lines
    [[ $CONTENDERS == *" $1 "* ]] || return 0
    [[ $1 == stp ]] || echo "$SECONDS s: $1 on ${2##*/}" >&2
    lines=$(mktemp -p "$runs")
    "$BUILD/test/bench/recovery_trials" "${@:2}" --trials "$TRIALS" --daemon "$BUILD/spinneyd" \
        >"$lines" || echo '{"failed": true}' >>"$lines"
    jq -c --arg contender "$1" --arg network "${2##*/}" '{$contender, $network} + .' "$lines" \
        >"$lines.json"
}

# One lab at a time.
measure_finely() {
    trials mst "$1" cut silent root router --every-router
    trials mst-5ms "$1" silent --config 'hello-ms: 5, dead-ms: 20'
    trials mst-tc "$1" cut --forwarder tc
    trials mst-dpdk "$1" cut --forwarder dpdk
    trials min-hop "$1" cut silent root router --every-router --tree min-hop
    trials arborescence "$1" cut silent root router --every-router --tree arborescence
    trials rstp "$1" cut --rival rstp --quiet 100 --rest 1000
    trials rstp "$1" root router --rival rstp --quiet 100 --rest 500
    # The fine probe is itself a load on Open vSwitch, so RSTP gets a second chance with a light one.
    trials rstp-2ms "$1" cut --rival rstp --quiet 100 --rest 1000 --interval 2000
}

start_stp() {
    local fault trial
    [[ $CONTENDERS != *" stp "* ]] || echo "$SECONDS s: stp on ${1##*/}" >&2
    for fault in cut silent root router; do
        for ((trial = 1; trial <= TRIALS; trial++)); do
            trials stp "$1" "$fault" --rival stp --only "$trial" --interval 100000 --quiet 1000 &
        done
    done
}

for network in "${networks[@]}"; do
    measure_finely "$network"
done

# What waits for timers of many seconds runs in labs side by side, with a coarse probe. STP goes
# last and alone, since making and removing its many labs holds up all netlink on the machine.
for network in "${networks[@]}"; do
    trials rstp "$network" silent --rival rstp --interval 5000 --quiet 100 --rest 500 &
done
wait
for network in "${networks[@]}"; do
    start_stp "$network"
done
wait

cat "$runs"/*.json | test/bench/report.sh recovery \
    --arg ovs "$(ovs-vsctl --version | sed -n '1s/.* //p')" \
    --arg networks "${networks[*]##*/}" --arg contenders "$ALL_CONTENDERS"
