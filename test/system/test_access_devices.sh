#!/bin/bash
# DPDK devices as access ports, with real peers: a virtio driver on net_vhost, and a net_memif.
source test/support/access.bash

LINKS='a b 1'
readonly GUEST=$BUILD/test/dataplane/guest
readonly VHOST="net_vhost0,iface=$scratch/vm.sock" VIRTIO="net_virtio_user0,path=$scratch/vm.sock"
readonly PACKET0=net_af_packet0,iface PACKET1=net_af_packet1,iface
readonly MEMIF="net_memif0,socket=$scratch/app.sock,socket-abstract=no"

# start_guest HOST DEVICE [flood]
start_guest() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on_cables sh -c '"$@" >"$0.log" 2>&1 & echo $! >"$0.pid"' "$scratch/$1" "$GUEST" "$2" "$1" "${@:3}"
    await guest_is_up "$1"
}

guest_is_up() {
    cat "$scratch/$1.log"
    on_cables ip link show "$1" up
}

# Its socket can outlast its TAP, for as long as the kernel takes to finish deleting that.
kill_guest() {
    local pid
    pid=$(<"$scratch/$1.pid")
    on_cables kill -KILL "$pid"
    await on_cables test ! -e "/proc/$pid"
}

# device_counts ROUTER PORT FILTER: whether the jq filter is true of that access port's counters.
device_counts() {
    shows "$1" counters ".access[] | select(.name == \"$2\") | $3"
}

await_open() {
    await access_is "$1" "$2" .forwarding
}

await_no_carrier() {
    await access_is "$1" "$2" '.reason == "no-carrier"'
}

guests_reach_each_other() {
    routers_up
    list_ports a "vm0: {device: '$VHOST'}"
    list_ports b "app0: {device: '$MEMIF,role=server'}"
    start_routers
    await_no_carrier a vm0
    await_no_carrier b app0
    start_guest vm "$VIRTIO"
    start_guest app "$MEMIF"
    HOSTS='vm app' no_duplicate idle_for 4
}

# The kernel at b drops a datagram whose checksum nobody has finished.
a_guests_checksums_are_finished() {
    on_cables ip address add 10.9.0.1/24 dev vm
    on b ip address add 10.9.0.2/24 dev spn0
    on b timeout 60 socat -u UDP4-RECVFROM:9 "CREATE:$scratch/datagram" &
    await on_cables sh -c "echo whole | socat -u - UDP4:10.9.0.2:9; grep whole $scratch/datagram"
    wait $!
    on_cables ip address flush dev vm
}

# dies_in_full_flow ROUTER PORT HOST DEVICE
dies_in_full_flow() {
    local round before
    kill_guest "$3"
    for ((round = 0; round < $(short_or_long 1 30); round++)); do
        await_no_carrier "$1" "$2"
        before=$(counter "$1" ".access[] | select(.name == \"$2\") | .data_received")
        start_guest "$3" "$4" flood
        await device_counts "$1" "$2" ".data_received > $before"
        kill_guest "$3"
    done
    await_no_carrier "$1" "$2"
    start_guest "$3" "$4"
}

guests_come_and_go() {
    dies_in_full_flow a vm0 vm "$VIRTIO"
    dies_in_full_flow b app0 app "$MEMIF"
    HOSTS='vm app' no_duplicate true
}

a_socket_outlasts_its_daemon() {
    kill_guest vm
    kill_guest app
    lab_do --no-wait 'kill: a' 'kill: b'
    test -S "$scratch/vm.sock" -a -S "$scratch/app.sock"
    lab_do 'start: a' 'start: b'
    start_guest vm "$VIRTIO"
    start_guest app "$MEMIF"
    HOSTS='vm app' no_duplicate true
}

# The device is opened anew with it, and this guest does not connect twice.
a_deleted_tap_is_made_anew() {
    [[ $FORWARDER != dpdk ]] || return 0
    kill_guest vm
    on a ip link delete vm0
    await on a ip link show vm0
    await_no_carrier a vm0
    start_guest vm "$VIRTIO"
    HOSTS='vm app' no_duplicate true
}

# reload_with ROUTER RULES
reload_with() {
    edit "$1" '/^access-ports:/d'
    list_ports "$1" "$2"
    on "$1" spinney reload
}

a_reload_changes_devices() {
    local many='' i
    expect_status 1 "vm1: leave out 'tso'" reload_with a "vm1: {device: '$VHOST,tso=1'}"
    expect_status 1 'more need a restart' reload_with a \
        'n0: {device: net_null0}, n1: {device: net_null1}, n2: {device: net_null2}'
    await_open a vm0

    # These keep no buffers. An abstract socket has to be free again for the second reload.
    for i in 1 2 3; do
        many+="m$i: {device: 'net_memif$i,role=server,socket=/run/m$((i / 2)),id=$i'}, "
    done
    reload_with a "$many"
    reload_with a "lost: {device: 'net_vhost1,iface=$scratch/none/vm.sock'}"
    await access_is a lost '.reason == "missing" and (.detail | test("cannot make the socket"))'
    reload_with a "$many"
    await_no_carrier a m3
}

a_memif_client_finds_its_server_again() {
    kill_guest app
    reload_with b ''
    reload_with b "app0: {device: '$MEMIF'}"
    for _ in 1 2; do
        await access_is b app0 '.reason == "missing"'
        start_guest app "$MEMIF,role=server"
        await_open b app0
        kill_guest app
    done
}

# The switch sw is at a device of a's and at a kernel port of b's. The host far-mute is at a device.
a_device_and_a_kernel_port_share_a_segment() {
    routers_up
    switch_at sw b
    uplink a sw wire
    veth far-mute cable a
    host_on sw near near-mute
    host_at b far
    list_ports a "lan-sw: {device: '$PACKET0=wire', priority: 200}, lan-far: {device: '$PACKET1=cable'}"
    start_routers
    await elected sw a b
    no_duplicate idle_for 4
}

a_stalled_worker_gives_way() {
    stall_worker a
    await_open b lan-sw
    await logged a 'lan-sw: closed, since a DPDK worker was held up'
    resume_worker
    await elected sw a b
}

a_pulled_device_gives_way() {
    pull a sw
    await_open b lan-sw
}

stalls_and_pulls_make_no_duplicate() {
    no_duplicate a_stalled_worker_gives_way
    no_duplicate a_pulled_device_gives_way
    [[ $FORWARDER != dpdk ]] || device_counts a lan-far '.hosts_announced > 0'
}

# A long run plays all on each set-up. Each list begins with the scenario that makes its network.
guests=(guests_reach_each_other a_guests_checksums_are_finished guests_come_and_go a_reload_changes_devices)
restarts=(guests_reach_each_other a_socket_outlasts_its_daemon a_memif_client_finds_its_server_again)
segment=(a_device_and_a_kernel_port_share_a_segment stalls_and_pulls_make_no_duplicate)
case $(short_or_long "${SETUP-}" all) in
dpdk/min-hop) scenarios=("${guests[@]}") ;;
bridge/mst) scenarios=("${restarts[@]}") ;;
dpdk/mst) scenarios=("${segment[@]}") ;;
*) scenarios=("${guests[@]}" "${restarts[@]}" guests_reach_each_other a_deleted_tap_is_made_anew "${segment[@]}") ;;
esac
SETUPS=${SETUPS:-dpdk/min-hop bridge/mst dpdk/mst $(short_or_long '' tc/min-hop)} play "${scenarios[@]}"
