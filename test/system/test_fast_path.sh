#!/bin/bash
# What is particular to the dpdk forwarder and to device ports, with real daemons.
source test/support/lab.bash

cores=$(sed -n 's/^Cpus_allowed_list:\s*//p' /proc/self/status)
first_core=${cores%%[-,]*} last_core=${cores##*[-,]}
two_cores=$(printf '%s\n' "$first_core" "$last_core" | uniq | paste -sd,)

# The lab knows a port by its interface, so it is not asked to judge routers that use devices.
start() {
    local router
    for router; do
        lab_do "start: $router" --no-wait
    done
    for router; do
        await on "$router" spinney wait --timeout 10 --routers $#
    done
}

link_local_address() {
    on "$1" ip -6 -json address show spn0 scope link -tentative | jq -er '.[0].addr_info[0].local'
}

# A stream needs its checksums finished and its segments cut, whichever forwarder it starts under.
streams() {
    head -c 300000 /dev/urandom >"$scratch/stream"
    on "r$2" timeout 60 socat -u TCP-LISTEN:7000,reuseaddr - >"$scratch/streamed" &
    on "r$1" socat -u - "TCP:10.1.0.$2:7000,retry=200,interval=0.05" <"$scratch/stream"
    wait $!
    cmp "$scratch/stream" "$scratch/streamed"
}

workers() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on "$1" sh -c 'ps -L -o comm=,stat=,psr= -p "$(cat /run/spinney/pid)"' | grep ^spn-worker
}

worker_sleeps() {
    workers "$1" | grep -Eq '^spn-worker0 +S'
}

# r1 has plain interfaces, r2 and r4 use tc, and r3 has several workers and queues on devices.
test_a_mixed_network() {
    local far
    lab_up ring:4 --tree min-hop --forwarder dpdk --no-start \
        --routers "r2: {forwarder: tc}, r3: {cores: [$two_cores]}, r4: {forwarder: tc}"
    use_devices r3 ,qpairs=2
    use_devices r4
    start r1 r2 r3 r4
    [[ $(on r1 cat /sys/class/net/spn0/mtu) == 1450 ]] || fail "the interface's MTU does not fit"
    workers r3 | tail -n 1 | grep -Eq " $last_core\$" || fail "the last worker is not on its core"
    await worker_sleeps r1

    for far in 2 3 4; do
        await pings r1 -M 'do' -s 1422 "10.1.0.$far"
        await link_local_address "r$far"
        await pings r1 "$(link_local_address "r$far")%spn0"
    done
    streams 1 2
    streams 2 1
    streams 2 3
    streams 3 4
    lossless sleep 0.1
    shows r3 counters '.ports | all(.data_received > 0 and .data_sent > 0)'
}

test_a_device_is_followed() {
    lab_do 'cut: [r3, r4]' --no-wait
    await shows r3 ports 'any(.reason == "no-carrier")'
    await shows r4 ports 'any(.reason == "no-carrier")'
    await pings r3 10.1.0.4
    lab_do 'mend: [r3, r4]' --no-wait
    await shows r3 ports 'all(.forwarding)'
}

has_link() {
    on "$1" ip link show "$2" up | grep -q .
}

test_what_is_removed_is_put_back() {
    on r1 ip link delete spn-data0
    on r1 tc qdisc delete dev spn-data1 clsact
    on r1 ip link delete spn0
    on r4 ip link delete wan1
    await has_link r1 spn0
    on r1 ip address replace 10.1.0.1/16 dev spn0
    await shows r4 ports 'all(.forwarding)'
    await pings r1 10.1.0.2
    await pings r1 10.1.0.4
    await pings r4 10.1.0.3
}

drops_local_copies() {
    pings r4 10.1.0.2 && shows r1 counters '.router.local_drop_absent > 0'
}

test_a_router_in_transit_needs_no_interface() {
    on r1 ip link set spn0 down
    await drops_local_copies
    on r1 ip link set spn0 up
    await pings r4 10.1.0.1
}

test_ports_come_and_go() {
    on r1 cp $CONFIG /run/spinney/whole.yaml
    on r1 sed -i '/^  eth2:/d' $CONFIG
    on r1 sh -c "echo '  tap: {device: \"net_tap0,iface=far\"}' >>$CONFIG"
    on r1 spinney reload
    await shows r1 ports '[.[].name] == ["eth1", "tap"] and .[1].reason == "silent"'
    await pings r1 10.1.0.4

    on r1 ip link set far down
    await shows r1 ports '.[1].reason == "no-carrier"'
    on r1 ip link set far up
    await shows r1 ports '.[1].reason == "silent"'

    on r1 cp /run/spinney/whole.yaml $CONFIG
    on r1 spinney reload
    await shows r1 ports 'length == 2 and all(.forwarding)'
    expect_status 1 'does not exist' on r1 ip link show far
}

test_a_device_is_waited_for() {
    on r4 sh -c "echo '  late: {device: \"net_af_packet9,iface=near\"}' >>$CONFIG"
    on r4 spinney reload
    for _ in 1 2; do
        await shows r4 ports '.[2].reason == "missing"'
        on r4 ip link add near up type veth peer name far
        on r4 ip link set far up
        await shows r4 ports '.[2].reason == "silent"'
        on r4 ip link delete near
    done
}

test_devices_under_a_bridge() {
    lab_up ring:3 --no-start
    use_devices r1
    use_devices r2
    start r1 r2 r3
    on r1 test -d /sys/class/net/spn0/brif/wan1
    await pings r1 -M 'do' -s 1472 10.1.0.2
    await pings r3 10.1.0.2
    streams 1 2
    lossless sleep 0.1

    lab_do 'cut: [r1, r2]' --no-wait
    await shows r1 ports '.[0].reason == "no-carrier"'
    await pings r1 10.1.0.2
}

# refused PATTERN SETTINGS: a second daemon in r3 fails to start.
refused() {
    echo "{router-id: 10.0.0.9, socket: /run/spinney/other.sock, $2}" | on r3 dd status=none of=/run/spinney/other.yaml
    expect_status 1 "$1" on r3 timeout 60 "$BUILD/spinneyd" -c /run/spinney/other.yaml
}

test_mistakes_are_named() {
    lab_do 'stop: r3' --no-wait
    await on r3 test ! -S /run/spinney/spinney.sock
    refused "'net_nonsense0' is neither" 'ports: {wan: {device: net_nonsense0}}'
    refused 'eth1 has to be a multi-queue TAP' 'ports: {eth1: {device: "net_af_packet0,iface=eth1"}}'
    refused 'may not use that core' 'forwarder: dpdk, cores: [1023], ports: {}'
}

test_a_mixed_network
test_a_device_is_followed
test_what_is_removed_is_put_back
test_a_router_in_transit_needs_no_interface
test_ports_come_and_go
test_a_device_is_waited_for
test_devices_under_a_bridge
test_mistakes_are_named
