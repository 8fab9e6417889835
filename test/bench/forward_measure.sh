#!/bin/bash
# Times each contender of the forwarding benchmark, and prints one JSON object for each interval.
# forward.sh runs it as the first process of private network, mount and process namespaces.
set -euo pipefail

(($$ == 1)) || {
    echo "forward_measure.sh is not to be run by hand: use 'make bench BENCHMARKS=forward'" >&2
    exit 2
}
# shellcheck source=test/bench/forward_contenders.sh
source "$(dirname "$0")/forward_contenders.sh"

readonly WARM_UP_S=0.3 INTERVAL_S=0.4 INTERVALS=3 LEAST_PERCENT=99
readonly HEADLINE_REPEATS=5

fail() {
    echo "bench-forward: $contender: $*" >&2
    tail -n 20 "$LOG" >&2
    exit 1
}

# Sets `now`, `received`, `sent` and `delivered`.
sample() {
    local before=${EPOCHREALTIME/[.,]/}
    delivered=null
    "${contender}_read" || fail "it gave no counters"
    now=$(((before + ${EPOCHREALTIME/[.,]/}) / 2))
}

time_intervals() {
    local i first_received=$received first_sent=$sent
    for ((i = 0; i < INTERVALS; i++)); do
        local was=("$now" "$received" "$sent" "$delivered")
        sleep "$INTERVAL_S"
        sample
        printf '{"forwarder": "%s", "frame_bytes": %d, "sources": %d, "ports_out": %d, ' \
            "${contender//_/-}" "$size" "$sources" "$ports"
        printf '"seconds": %de-6, "received": %d, "sent": %d, "delivered": %s}\n' \
            $((now - was[0])) $((received - was[1])) $((sent - was[2])) \
            "$([[ $delivered == null ]] && echo null || echo $((delivered - was[3])))"
    done
    local wanted=$(((received - first_received) * ports)) got=$((sent - first_sent))
    ((wanted > 0 && got * 100 >= wanted * LEAST_PERCENT && got * LEAST_PERCENT <= wanted * 100)) ||
        fail "it sent $got frames where $wanted were due"
}

# measure CONTENDER PORTS_OUT
measure() {
    contender=$1 ports=$2
    echo "  $size bytes, $sources sources, $ports out: ${contender//_/-}" >&2
    : >"$LOG"
    "${contender}_start" || fail "it did not start"
    sample
    sleep "$WARM_UP_S"
    sample
    time_intervals
    "${contender}_stop"
}

mount -t tmpfs tmpfs /run
taskset -cp "$OTHER_CORE" $$ >/dev/null
# Other work on the machine should disturb the figures as little as possible.
renice -n -19 $$ >/dev/null
[[ ! -w /proc/self/autogroup ]] || echo -19 >/proc/self/autogroup
sysctl -qw net.ipv6.conf.default.disable_ipv6=1 2>/dev/null || true

for size in 64 1500; do
    for sources in 1 1000; do
        "$BUILD/test/bench/forward_frames" "$size" "$sources" >"$FRAMES"
        # The case behind the ratios is run in turns, so that a drifting machine favours nobody.
        repeats=$((size == 64 && sources == 1000 ? HEADLINE_REPEATS : 1))
        for ((repeat = 0; repeat < repeats; repeat++)); do
            measure dpdk 1
            measure testpmd 1
            measure dpdk_local 1
            measure dpdk 3
            measure dpdk_local 3
            measure ovs_dpdk 3
        done
        measure ovs_dpdk 1
        measure tc 3
        measure linux_bridge 3
    done
done
