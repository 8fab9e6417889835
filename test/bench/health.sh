#!/bin/bash
# Times how soon a fault of the data path is named or routed around, prints a table, and writes
# $BUILD/bench/health.json. docs/testing.md explains the method.
source test/support/data_faults.bash

readonly ROUNDS=${ROUNDS:-5} FORWARDERS=${FORWARDERS:-bridge tc dpdk} PING_S=4

now_ms() {
    echo $((${EPOCHREALTIME/./} / 1000))
}

# result CASE MS
result() {
    echo "{\"case\": \"$1\", \"ms\": $2}" >>"$scratch/runs"
}

# Beacons are a second apart, so each round begins at another moment between two.
time_a_foreign_rule() {
    local began
    pause 1000
    began=$(now_ms)
    drop_transit c
    await health_blames a c
    result "named/$1" $(($(now_ms) - began))

    began=$(now_ms)
    pass_transit c
    await is_healthy a
    result "cleared/$1" $(($(now_ms) - began))
}

# time_a_detour CASE COMMAND...: the longest gap in c's answers to a, while the command breaks b.
time_a_detour() {
    await passes_through_b
    on a ping -D -i 0.005 -w $PING_S 10.1.0.3 >"$scratch/pings" &
    local pinger=$!
    await grep -q 'bytes from' "$scratch/pings"
    pause 500
    "${@:2}"
    wait "$pinger" || true
    result "$1" "$(awk -F '[][]' -v end="$EPOCHREALTIME" '
        function answer(time) { if (last && time - last > gap) gap = time - last; last = time }
        /bytes from/ { answer($2) }
        END { answer(end); printf "%.0f", gap * 1000 }' "$scratch/pings")"
    ! passes_through_b || fail "$1: the fault had no effect"
}

passes_through_b() {
    on a spinney trace c --json | jq --exit-status '.arrives and .hops[0].to_name == "b"' >/dev/null
}

# Each has a lab of its own, with the default timers, so that no fault counts against the next.
round() {
    network_up --forwarder "$1" --config 'hello-ms: 100, dead-ms: 350'
    await is_healthy a
    time_a_foreign_rule "$1"
    case $1 in
    bridge) time_a_detour detour/bridge on b ip link set spn0 down ;;
    dpdk)
        time_a_detour detour/dpdk stall_worker b --busy
        resume_worker
        ;;
    esac
}

for forwarder in $FORWARDERS; do
    for _ in $(seq "$ROUNDS"); do
        round "$forwarder"
    done
done
lab_down
test/bench/report.sh health <"$scratch/runs"
