# shellcheck shell=bash
# The guard on bridges that filter VLANs, where a cable between two VLANs is no loop.

# shellcheck source=test/vm/kernel.bash
source test/vm/kernel.bash

filtering_bridge=

# by_hand ROUTER PORT VLAN [FLAG]...: it has that VLAN alone, and is shaped in case of a storm.
by_hand() {
    on "$1" sh -ec "ip link set $2 master $filtering_bridge
        bridge vlan del dev $2 vid 1; bridge vlan add dev $2 vid ${*:3}
        tc qdisc add dev $2 root tbf rate 100kbit burst 2k limit 4k; ip link set $2 up"
}

# firewall NAME ROUTER VLAN ROUTER VLAN [FLAG]...: a cable, whose ends are NAME-in and NAME-out.
firewall() {
    on_cables ip link add "$1-in" netns "$2" type veth peer name "$1-out" netns "$4"
    by_hand "$2" "$1-in" "$3" "${@:6}"
    by_hand "$4" "$1-out" "$5" "${@:6}"
}

all_forward() {
    shows r1 access 'all(.forwarding)' && shows r2 access 'all(.forwarding)'
}

one_is_held_closed() {
    local held='any(.reason == "standby" or .reason == "loop")'
    shows r1 access "$held" || shows r2 access "$held"
}

case_guard() {
    local router
    filtering_bridge=$([[ $forwarder == bridge ]] && echo spn0 || echo br0)
    build_lab "$TRIANGLE"
    start_routers
    for router in r1 r2; do
        await on $router spinney wait --routers 3 --timeout 10
        [[ $forwarder == bridge ]] || on $router sh -ec 'ip link add br0 up type bridge
            ip link set spn0 master br0; bridge vlan add dev spn0 vid 2-99'
        on $router ip link set "$filtering_bridge" type bridge vlan_filtering 1
    done

    firewall local r1 10 r1 20 pvid untagged
    firewall tagged r1 30 r1 40
    firewall first r1 50 r2 60 pvid untagged
    for router in r1 r2; do
        await shows $router counters '.access | length > 0 and all(.claims_received > 4)'
        shows $router status 'all(.alarms[]; startswith("loop: ") | not)'
    done
    all_forward

    firewall second r1 50 r2 60 pvid untagged
    await one_is_held_closed
    on r1 ip link del second-in
    await all_forward

    on r1 bridge vlan add dev tagged-out vid 30
    await one_is_held_closed
}
