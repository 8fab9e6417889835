#!/bin/bash
# Watches an idle daemon with three neighbours, and then one with many access ports. Prints tables,
# and writes $BUILD/bench/idle.json. docs/forwarders.md explains the method.
# shellcheck source=test/support/lab.bash
source test/support/lab.bash
shopt -s inherit_errexit

readonly IDLE_S=${IDLE_S:-10} LOSSES=7 ACCESS_PORTS=200

pid_of() {
    on "$1" cat /run/spinney/pid
}

# The kernel treats a veth whose peer has the same index like a NIC: it reports its carrier late.
rewire() {
    for n in 1 2 3; do
        on r1 ip link del "eth$n"
        on "r$((n + 1))" ip link del eth1
        on r1 ip link add name "eth$n" index "90$n" up type veth \
            peer name eth1 index "90$n" netns "$(pid_of "r$((n + 1))")"
        on "r$((n + 1))" ip link set eth1 up
    done
}

all_forward() {
    shows r1 ports 'all(.forwarding)' && shows r1 status .converged
}

cpu_ns() {
    on "$1" sh -c "cat /proc/$(pid_of "$1")/task/*/schedstat" | awk '{sum += $1} END {printf "%.0f", sum}'
}

# cpu_percent ROUTER: of a core, for all its daemon's threads.
cpu_percent() {
    local before
    before=$(cpu_ns "$1")
    sleep "$IDLE_S"
    jq --null-input "($(cpu_ns "$1") - $before) / $IDLE_S / 1e5 | round / 100"
}

# From just before `ip` is started until the time of r1's log line. The daemon at the far end is
# frozen, so that it cannot tell r1, and a loss elsewhere has just used up the kernel's allowance.
detection_ms() {
    local start line
    start=$(on r2 sh -c "kill -STOP $(pid_of r2); ip link set spare down; ip link set spare up
        date +%s%N; ip link set eth1 down")
    await logged_loss "$1"
    line=$(on r1 grep 'eth1: neighbour .* is down' /run/spinney/log | tail -n 1)
    echo $((($(date --date "${line%% *}" +%s%N) - start) / 1000000))
    on r2 sh -c "ip link set eth1 up; kill -CONT $(pid_of r2)"
    await all_forward
}

losses_logged() {
    on r1 grep -c 'eth1: neighbour .* is down' /run/spinney/log || true
}

logged_loss() {
    (($(losses_logged) > $1))
}

# idle FORWARDER
idle() {
    local cpu memory
    lab_up star:4 --forwarder "$1" >&2
    rewire
    await all_forward
    cpu=$(cpu_percent r1)
    memory=$(on r1 grep VmRSS "/proc/$(pid_of r1)/status" | awk '{print $2}')
    jq --null-input --arg forwarder "$1" "{forwarder: \$forwarder, cpu_percent: $cpu,
        resident_mb: ($memory * 1024 / 1e5 | round / 10)}"
}

# all_access ROUTER FILTER
all_access() {
    shows "$1" access "length == $ACCESS_PORTS and all(($2) and (.settling | not))"
}

# access_percent ROUTER FILTER: lists the router's ends of the cables, which then match the filter.
access_percent() {
    local openings
    edit "$1" 's/^access-ports: .*/access-ports: {"lan*": }/'
    on "$1" spinney reload >&2
    await all_access "$1" "$2"
    openings=$(show "$1" counters | jq '[.access[].openings] | add')
    cpu_percent "$1"
    all_access "$1" "$2"
    shows "$1" counters "[.access[].openings] | add == $openings" || fail "the ports were not at rest"
}

# access FORWARDER: the cables lead from r1 to r2, which at first is no more than their hosts.
access() {
    local n far open standby
    lab_up star:4 --forwarder "$1" --config 'access-ports: {}' >&2
    rewire
    far=$(pid_of r2)
    for ((n = 1; n <= ACCESS_PORTS; n++)); do
        echo "link add lan$n index $((1000 + n)) type veth peer name lan$n index $((1000 + n)) netns $far"
    done | on r1 ip -batch -
    for n in r1 r2; do
        seq -f 'link set lan%g addrgenmode none up' "$ACCESS_PORTS" | on "$n" ip -batch -
    done
    await all_forward
    open=$(access_percent r1 .forwarding)
    standby=$(access_percent r2 '.reason == "standby"')
    jq --null-input --arg forwarder "$1" "{forwarder: \$forwarder, access_ports: $ACCESS_PORTS,
        forwarding_cpu_percent: $open, standby_cpu_percent: $standby}"
}

# With so long a dead time, nothing but the carrier can end the adjacency.
detection() {
    lab_up star:4 --config 'dead-ms: 3000' >&2
    rewire
    on r2 ip link add name spare index 800 up type veth peer name spare index 800 netns "$(pid_of r3)"
    on r3 ip link set spare up
    await all_forward
    for ((i = 0; i < LOSSES; i++)); do
        detection_ms "$(losses_logged)"
    done
}

{
    idle bridge
    idle tc
    access bridge
    access tc
    access dpdk
    detection
} >"$scratch/runs"
test/bench/report.sh idle <"$scratch/runs"
