#!/bin/bash
# Real daemons under tc and dpdk, on a host that is late, crowded or stuck.
source test/support/scenario.bash

count_data_taps() {
    on b grep -c spn-data /proc/net/dev
}

change_ports_while_stuck() {
    local taps
    stall_worker b --busy
    taps=$(count_data_taps)
    on b ip link del spn-data0
    await logged b 'error: .*spn-worker0 has stalled'
    expect_equal "the TAPs for data" $((taps - 1)) "$(count_data_taps)"
    on b ip link del spn0
    edit b '/^  eth2:/d'
    on b spinney reload
    await shows b status '.alarms | tostring | contains("spn-worker0 has stalled: a debugger")'
    on b cp /run/spinney/whole.yaml "$CONFIG"
    resume_worker
    await on b spinney reload
    await on b ip address replace 10.1.0.2/16 dev spn0
    await pings a 10.1.0.2
    await pings c 10.1.0.2
}

a_stuck_worker_holds_up_neither_a_reload_nor_a_stop() {
    [[ $FORWARDER == dpdk ]] || return 0
    network_up
    on b cp "$CONFIG" /run/spinney/whole.yaml
    on a ping -q -i 0.01 -w 120 10.1.0.3 &
    local pinger=$!
    change_ports_while_stuck

    stall_worker b --busy
    stop_for_restart b
    resume_worker
    kill "$pinger"
}

# Under a kernel forwarder the workers serve only devices, and the other ports go on.
a_stalled_relay_is_named() {
    [[ $FORWARDER == tc ]] || return 0
    network_up
    on b sh -c "echo '  far: {device: \"net_tap0,iface=beyond\"}' >>$CONFIG"
    on b spinney reload
    stall_worker b
    await logged b 'far: the DPDK worker spn-worker0 has stalled'
    await_delivery
    resume_worker
}

mac_of() {
    on "$1" cat /sys/class/net/spn0/address
}

a_late_address_on_lo_is_waited_for() {
    local mac
    network_up
    mac=$(mac_of b)
    lab_do 'stop: b'
    edit b '/^router-id:/d'
    on b sh -c 'ip address flush dev lo; ip link set lo down'
    expect_status 2 'lo has no IPv4 address' on b spinney check "$CONFIG"
    # shellcheck disable=SC2016 # for the shell in the lab, which starts no router without an id
    on b sh -c 'echo $$ >/run/spinney/pid; exec "$@" 2>/run/spinney/log' sh "$BUILD/spinneyd" -c "$CONFIG" &
    await logged b 'lo has no IPv4 address.*waiting'
    reload_by_signal b

    on b ip address add 10.0.0.2/32 dev lo
    await on a spinney wait --routers 5 --timeout 1
    on b ip address replace 10.1.0.2/16 dev spn0
    await on a ping -q -c 1 -W 0.1 10.1.0.2
    expect_equal "the address of spn0" "$mac" "$(mac_of b)"
    on b ip address flush dev lo
    on b spinney reload
    on b spinney stop
    wait $!
}

a_router_with_its_own_udp_port_has_ordinary_neighbours() {
    [[ $FORWARDER == tc ]] || return 0
    network_up --routers 'b: {vxlan-port: 4800}, c: {forwarder: dpdk}'
    on b ip link add name evpn up type vxlan dstport 4789 external
    await_delivery
    await pings b -M 'do' -s 1422 10.1.0.3
    lossless lab_do 'restart: b'
    edit b '/^vxlan-port:/d'
    expect_status 1 "changing 'vxlan-port' needs a restart" on b spinney reload
}

if is_long; then
    SETUPS=${SETUPS:-tc/mst dpdk/mst}
    play a_late_address_on_lo_is_waited_for a_router_with_its_own_udp_port_has_ordinary_neighbours \
        a_stuck_worker_holds_up_neither_a_reload_nor_a_stop a_stalled_relay_is_named
else
    SETUPS=${SETUPS:-tc/mst}
    play a_late_address_on_lo_is_waited_for
fi
