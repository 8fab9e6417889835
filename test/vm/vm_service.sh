#!/bin/bash
# The packaged service under systemd, from boot, with its sandbox as shipped. Its neighbour r2 is run
# by hand, in a namespace. The first cable joins kernel interfaces, and the second is for vfio.
#
# QUICK=1 takes what `make install` lays down for the package, and one forwarder for each kind of port.
source test/support/check.bash
source test/vm/guest.bash
source test/vm/package.bash

readonly CONFIG=/etc/spinney/spinney.yaml NETWORK=/etc/systemd/network
readonly KERNEL_PORT='enp1s0:' VFIO_PORT='east: {device: "0000:03:00.0"}'
readonly TIMERS=('hello-ms: 500' 'dead-ms: 60000' 'grace-ms: 60000')

neighbour= # its process id

# configure FORWARDER LINE...: the lines are ports, if they are indented, and else settings.
configure() {
    printf '%s\n' "forwarder: $1" "${TIMERS[@]}" 'socket-group: users' ports: "  $2" "${@:3}" >$CONFIG
}

# Before systemd starts. The router's id is to come from lo, which gets its address after the service.
set_up() {
    if [[ $1 == *.tar ]]; then
        tar -xf "$1" -C / --no-overwrite-dir
    else
        cp "$1" /var/cache/spinney.deb
        dpkg --install "$1"
    fi
    mkdir -p /etc/spinney
    configure bridge "$KERNEL_PORT"
    printf '%s\n' '[Match]' Name=enp1s0 '[Network]' KeepMaster=yes LinkLocalAddressing=no \
        >$NETWORK/10-port.network
    printf '%s\n' '[Match]' Name=spn0 '[Network]' Address=192.0.2.1/24 ConfigureWithoutCarrier=yes \
        >$NETWORK/20-spinney.network
    printf '%s\n' '[Network]' ManageForeignRoutingPolicyRules=no >/etc/systemd/networkd.conf
    systemctl --quiet enable spinney systemd-networkd
    systemctl --quiet mask systemd-networkd-wait-online
}

# start_neighbour FORWARDER PORT: its long timers keep its end open, whatever becomes of the service.
start_neighbour() {
    [[ -z $neighbour ]] || { spinney --socket "$scratch/r2.sock" stop && wait "$neighbour"; }
    printf '%s\n' 'router-id: 10.0.0.2' "socket: $scratch/r2.sock" "forwarder: $1" "${TIMERS[@]}" \
        ports: "  $2:" >"$scratch/r2.yaml"
    ip netns exec r2 spinneyd -c "$scratch/r2.yaml" 2>>"$scratch/r2.log" &
    neighbour=$!
    await spinney --socket "$scratch/r2.sock" show status
    ip -n r2 address add 192.0.2.2/24 dev spn0
}

pings() {
    ip netns exec r2 ping -c 1 -W "${1-1}" 192.0.2.1 >/dev/null
}

# forwards [OPTION OF spinney]...: whether a port does.
forwards() {
    [[ $(spinney "$@" show ports) == *' yes '* ]]
}

property() {
    systemctl show --value --property "$1" spinney
}

has() {
    [[ $(property "$1") == "$2" ]]
}

# logged PATTERN: since the last `begin`.
logged() {
    journalctl --quiet --unit spinney --since "@$since" --output cat | grep -E "$1"
}

begin() {
    step "$@"
    since=$EPOCHREALTIME
}

# The sandbox answers a forbidden call with an error, which the daemon may survive.
expect_no_refusal() {
    ! logged 'not permitted|Permission denied|Read-only|not supported|cannot' || fail "in the log"
}

reload_as_operator() {
    local pid
    pid=$(property MainPID)
    echo "name: reloaded-$1" >>$CONFIG
    systemctl reload spinney
    # A member of socket-group, and nobody else, may ask.
    expect_status 0 "reloaded-$1" setpriv --reuid nobody --regid users --clear-groups spinney show status
    expect_status 1 'ermission denied' setpriv --reuid nobody --regid nogroup --clear-groups \
        spinney show status
    echo 'nonsense: 1' >>$CONFIG
    expect_status 1 failed systemctl reload spinney
    sed -i '$d' $CONFIG
    has MainPID "$pid"
}

# Frames cross while no daemon runs, and the neighbour never sees the adjacency end.
restart_gracefully() {
    local lost
    lost=$(grep -c 'is down' "$scratch/r2.log" || true)
    systemctl stop spinney
    pings 10
    systemctl start spinney
    await forwards
    pings 10
    expect_equal "adjacencies lost" "$lost" "$(grep -c 'is down' "$scratch/r2.log" || true)"
}

# end_badly SIGNAL RESULT: a broken file keeps the daemon from coming back until the ports have been
# seen closed. The neighbour's end is open all the while.
end_badly() {
    local since=$EPOCHREALTIME
    echo 'nonsense: 1' >>$CONFIG
    kill "-$1" "$(property MainPID)"
    await logged "unknown key 'nonsense'"
    logged "Failed with result '$2'"
    forwards --socket "$scratch/r2.sock"
    ! pings 2 || fail "frames still pass after SIG$1"
    sed -i '$d' $CONFIG
    await pings
}

# switch_to FORWARDER PORT FAR-PORT: `spinney stop` is a clean exit, so the service stays stopped.
switch_to() {
    spinney stop
    await has ActiveState inactive
    has Result success
    [[ ! -e /sys/class/net/spn0 ]]
    configure "$1" "$2"
    start_neighbour "${1/dpdk/tc}" "$3"
}

# apply_remedy PATTERN: runs the command with which that error ends.
apply_remedy() {
    local said
    await logged "$1"
    said=$(logged "$1" | tail -n 1)
    echo "$said"
    eval "${said##*run: }" || true # a restart in it may meet the next error
}

show_logs() {
    (($1 == 0)) || ! is_guest || {
        journalctl --no-pager --output short-precise --unit spinney --lines 50
        tail "$scratch/r2.log"
    } >&2
}

if [[ ${1-} == --set-up ]]; then
    is_guest || fail "This would change the machine, so it runs only in a guest."
    set_up "$2"
    exit
fi
is_guest || package=$(if is_quick; then build_archive; else build_package; fi)
in_guest --systemd --setup "$0 --set-up ${package-}" --cable virtio-net-pci --cable virtio-net-pci
at_exit show_logs

begin "Started at boot, and waiting for an address on lo"
since=0
has ActiveState active
has StatusText "Waiting for an address on lo, or for 'router-id'"
# The start is not over, though systemd has been told so, and may take longer than the watchdog's 3 s.
pid=$(property MainPID)
kill -STOP "$pid"
sleep 4 &
pause=$!
ip netns add r2
await ip link set enp2s0 netns r2 up
await ip link set enp4s0 netns r2 up
start_neighbour bridge enp2s0
wait "$pause"
kill -CONT "$pid"
ip address add 10.0.0.1/32 dev lo
await pings
has NRestarts 0
has WatchdogUSec 3s
expect_no_refusal

kernel_forwarders=(bridge tc dpdk) vfio_forwarders=(dpdk tc bridge)
! is_quick || kernel_forwarders=(bridge) vfio_forwarders=(dpdk)

for forwarder in "${kernel_forwarders[@]}"; do
    begin "$forwarder on a kernel interface"
    if [[ $forwarder != bridge ]]; then
        switch_to "$forwarder" "$KERNEL_PORT" enp2s0
        systemctl start spinney
        await pings
    fi
    reload_as_operator "$forwarder"
    [[ $forwarder == dpdk ]] || restart_gracefully
    end_badly KILL signal
    is_quick || end_badly STOP watchdog
    expect_no_refusal
done

begin "A PCI device, with none of what it needs"
switch_to dpdk "$VFIO_PORT" enp4s0
expect_status 1 failed systemctl start spinney
apply_remedy '/dev/vfio/vfio may not be opened, as the service lacks its drop-in'
apply_remedy 'need [0-9]+ MB of huge pages'
apply_remedy "is bound to the kernel's virtio-pci"
await pings

for forwarder in "${vfio_forwarders[@]}"; do
    is_quick && break
    begin "$forwarder on vfio"
    switch_to "$forwarder" "$VFIO_PORT" enp4s0
    systemctl start spinney
    await pings
    reload_as_operator "$forwarder"
    systemctl restart spinney
    await pings
    end_badly KILL signal
    expect_no_refusal
done

if ! is_quick; then
    begin "An upgrade restarts the daemon, and removing the package leaves nothing forwarding"
    switch_to bridge "$KERNEL_PORT" enp2s0
    systemctl start spinney
    await pings
    pid=$(property MainPID)
    dpkg --install /var/cache/spinney.deb
    ! has MainPID "$pid" || fail "the old daemon still runs"
    pings 10
    dpkg --remove spinney
    [[ ! -e /sys/class/net/spn0 ]]
    ! pings 2 || fail "frames still pass"
fi
begin Done
