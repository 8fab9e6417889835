# shellcheck shell=bash
# Access ports on bridges that filter VLANs, which the distribution's kernel has.

# shellcheck source=test/vm/kernel.bash
source test/vm/kernel.bash

readonly NEAR=02:00:00:00:07:01 FAR=02:00:00:00:07:02

# learned WHERE ADDRESS PORT: whether that bridge has the address on the port, in VLAN 7.
learned() {
    on_cables ${1:+ip netns exec "$1"} bridge fdb show dev "$3" | grep "^$2 vlan 7 master"
}

# speaks HOST CHECK...: the host sends a broadcast.
speaks() {
    on_cables ping -q -b -c 1 -W 0.1 -I "$1" 255.255.255.255 >/dev/null 2>&1 || true
    "${@:2}"
}

# A switch with the host near is plugged into r1 and r2 by trunks, and the host far into r3.
case_access() {
    local router
    build_lab "$TRIANGLE" 'access-ports: {lan: }'
    on_cables sh -e <<COMMANDS
ip link add sw up type bridge vlan_filtering 1
for router in r1 r2; do
    ip link add \$router-sw up master sw type veth peer name lan netns \$router
    bridge vlan add dev \$router-sw vid 7
done
ip link add to-near up master sw type veth peer name near address $NEAR
bridge vlan add dev to-near vid 7 pvid untagged
ip link add far address $FAR type veth peer name lan netns r3
for host in near far; do
    ip link set \$host addrgenmode none up
    ip address add 10.7.0.1/32 dev \$host
done
for router in r1 r2 r3; do ip -n \$router link set lan addrgenmode none up; done
COMMANDS
    edit r1 's/^  lan:.*/  lan: {priority: 1}/'
    start_routers
    for router in r1 r2 r3; do
        await on "$router" spinney wait --routers 3 --timeout 10
        on "$router" ip link set spn0 type bridge vlan_filtering 1
        on "$router" bridge vlan add dev lan vid 7
    done
    on r3 bridge vlan add dev lan vid 7 pvid untagged
    await shows r1 access '.[0].forwarding'
    await speaks far learned '' "$FAR" r1-sw
    await speaks near learned r3 "$NEAR" "$([[ $forwarder == bridge ]] && echo eth1 || echo spinney-local)"

    on r1 spinney drain lan
    await learned '' "$FAR" r2-sw
    await learned r2 "$NEAR" lan
    learned '' "$NEAR" to-near
}
