# shellcheck shell=bash
# A ring of real daemons in the guest, joined by its cables, whose NICs DPDK drives through vfio-pci.
# Cable N leads from the port `east` of router N to the port `west` of the next. The lab cannot serve
# here, since it judges routers by cables of its own.

# shellcheck source=test/support/check.bash
source test/support/check.bash
# shellcheck source=test/vm/guest.bash
source test/vm/guest.bash

routers=()   # 1, 2 and so on
daemons=()   # their process ids
largest_mtu= # of `interface`

next_router() {
    echo $(($1 % ${#routers[@]} + 1))
}

previous_router() {
    echo $((($1 + ${#routers[@]} - 2) % ${#routers[@]} + 1))
}

ring_prepare() {
    local router
    mapfile -t routers < <(seq $(($(wc -l <"$JOB/nics") / 2)))
    sysctl -qw vm.nr_hugepages=1024 # not by echo, since a signal to the shell would cut it short
    for router in "${routers[@]}"; do
        bind_nics vfio-pci "${router}a" "${router}b"
    done
}

# ring_up MTU CORES FORWARDER...: starts all the routers together. They take turns through the
# forwarders, and CORES is for `dpdk`. The emulator stalls for longer than the default timers allow.
ring_up() {
    local router forwarder forwarders=("${@:3}")
    ring_down
    largest_mtu=$(($1 - 50))
    [[ $3 != bridge ]] || largest_mtu=$1
    for router in "${routers[@]}"; do
        ip netns add "r$router"
        forwarder=${forwarders[router % ${#forwarders[@]}]}
        cat >"$scratch/r$router.yaml" <<END
router-id: 10.0.0.$router
socket: $scratch/r$router.sock
hello-ms: 500
dead-ms: 4000
grace-ms: 0
mtu: $1
tree: $([[ $3 == bridge ]] && echo mst || echo min-hop)
forwarder: $forwarder
$([[ $forwarder != dpdk || -z $2 ]] || echo "cores: $2")
ports:
  east: {cost: $router, device: "$(nic_address "${router}a")"}
  west: {cost: 1, device: "$(nic_address "$(previous_router "$router")b")"}
END
    done
    for router in "${routers[@]}"; do
        start_router "$router"
    done
}

ring_down() {
    local router
    for router in "${!daemons[@]}"; do
        stop_router "$router" TERM
        ip netns delete "r$router"
        ! grep -E 'alarm (loop|forwarder)|was deleted' "$scratch/r$router.log" || fail "a false alarm"
    done
}

start_router() {
    ip netns exec "r$1" "$BUILD/spinneyd" -c "$scratch/r$1.yaml" 2>>"$scratch/r$1.log" &
    daemons[$1]=$!
}

# stop_router ROUTER SIGNAL: only SIGKILL may end it uncleanly.
stop_router() {
    kill "-$2" "${daemons[$1]}"
    wait "${daemons[$1]}" 2>/dev/null || [[ $2 == KILL ]] || fail "r$1 exited with $?"
    unset "daemons[$1]"
}

# reconfigure ROUTER SED-SCRIPT
reconfigure() {
    sed -i "$2" "$scratch/r$1.yaml"
    ask "$1" reload
}

# port_shows ROUTER PORT PATTERN: of its line in the table. Starting jq takes the emulator too long.
port_shows() {
    local table line
    table=$(ask "$1" show ports)
    echo "$table"
    while read -r line; do
        [[ $line != "$2 "* || ! $line =~ $3 ]] || return 0
    done <<<"$table"
    return 1
}

# await_cable NUMBER REASON: both its ports come to be closed for that reason.
await_cable() {
    await port_shows "$1" east "$2"
    await port_shows "$(next_router "$1")" west "$2"
}

# await_parted ROUTER PORT: it has no neighbour.
await_parted() {
    await port_shows "$1" "$2" "^$2 +- "
}

# await_joined NUMBER: both its ports have their neighbour.
await_joined() {
    local next
    next=$(next_router "$1")
    await port_shows "$1" east "^east +10\.0\.0\.$next "
    await port_shows "$next" west "^west +10\.0\.0\.$1 "
}

count_switches() {
    cat "$scratch"/r*.log | grep -c 'epoch [0-9]*: switch'
}

# No frame may be doubled, cut short or changed. Once the routers say that they agree, none may be
# lost either, unless the trees change meanwhile, as they do when a link ceases to be held out.
expect_delivery() {
    local router switches
    for _ in "${routers[@]}"; do
        for router in "${routers[@]}"; do
            await ask "$router" wait --routers ${#routers[@]} --timeout 10
        done
        switches=$(count_switches)
        "$BUILD/test/vm/sweep" "$largest_mtu" "${routers[@]/#/r}" && return
        (($? == 3 && $(count_switches) > switches)) || break
    done
    fail "the sweep failed"
}

ring_dump() {
    local router
    (($1 != 0)) || return 0
    for router in "${routers[@]}"; do
        echo "=== r$router"
        timeout 10 "$BUILD/spinney" --socket "$scratch/r$router.sock" show ports
        timeout 10 "$BUILD/spinney" --socket "$scratch/r$router.sock" show counters | grep -v ' 0$'
        tail -n 15 "$scratch/r$router.log"
    done >&2
}

at_exit ring_dump
