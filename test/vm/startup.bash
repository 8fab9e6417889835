# shellcheck shell=bash
# For tests of what keeps a daemon from its NIC. The router under test, r1, has NIC 1a as the device
# of its port `east`. Its neighbour r2 has the other end as a kernel interface, and just keeps running.

# shellcheck source=test/support/check.bash
source test/support/check.bash
# shellcheck source=test/vm/guest.bash
source test/vm/guest.bash

daemon= # the process id of r1

# configure NUMBER PORT...: each port is a line of YAML. The emulator stalls, so the timers are slow.
configure() {
    printf '%s\n' "router-id: 10.0.0.$1" "socket: $scratch/r$1.sock" 'hello-ms: 500' \
        'dead-ms: 4000' 'grace-ms: 0' ports: >"$scratch/r$1.yaml"
    printf '  %s\n' "${@:2}" >>"$scratch/r$1.yaml"
}

start_neighbour() {
    local port
    bind_nics virtio-pci 1b
    modprobe virtio_net
    port=$(nic_interface 1b)
    ip netns add r2
    ip link set "$port" netns r2 up
    configure 2 "$port:"
    ip netns exec r2 "$BUILD/spinneyd" -c "$scratch/r2.yaml" 2>"$scratch/r2.log" &
    await ip -n r2 address add 192.0.2.2/24 dev spn0
}

# start_daemon [WRAPPER]...
# shellcheck disable=SC2120 # most starts need none
start_daemon() {
    "$@" "$BUILD/spinneyd" -c "$scratch/r1.yaml" 2>"$scratch/r1.log" &
    daemon=$!
    await ask 1 show status
}

stop_daemon() {
    kill "$daemon"
    wait "$daemon"
}

# expect_refusal PATTERN [WRAPPER]...: r1 does not start, and says that in its one line.
expect_refusal() {
    expect_status 1 "$1" "${@:2}" timeout 60 "$BUILD/spinneyd" -c "$scratch/r1.yaml"
    cat "$scratch/said"
    expect_equal "lines" 1 "$(wc -l <"$scratch/said")"
}

says() {
    ask 1 show ports | grep -E "^$1: $2" >"$scratch/said"
}

# expect_waiting PORT PATTERN: the port is missing, and the table and the log give that reason.
expect_waiting() {
    await says "$1" "$2"
    cat "$scratch/said"
    ask 1 show ports | grep -E "^$1 .* missing " >/dev/null
    grep -Eq "$1: waiting for its device: $2" "$scratch/r1.log"
}

# expect_warning PORT: `spinney check` has the same words as the daemon had last.
expect_warning() {
    "$BUILD/spinney" check "$scratch/r1.yaml" 2>&1 | grep -F "port $(<"$scratch/said")" >/dev/null
}

# Runs the command with which the last error ended.
apply_remedy() {
    local said
    said=$(<"$scratch/said")
    [[ $said == *'run: '* ]] || fail "no command in: $said"
    eval "${said##*run: }"
}

expect_pings() {
    ip address replace 192.0.2.1/24 dev spn0
    await ping -c 1 -W 1 192.0.2.2
}

show_logs() {
    (($1 == 0)) || ! is_guest || tail -n 20 "$scratch"/r?.log >&2
}

at_exit show_logs
