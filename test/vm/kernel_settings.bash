# shellcheck shell=bash
# Settings of the host that not every kernel has: VLAN filtering, fq, MST, and what is warned of.

# shellcheck source=test/vm/kernel.bash
source test/vm/kernel.bash

# One dataplane at a time, in the tests that `make test` has too.
case_dataplane() {
    local program
    for program in access_vlans bridge_settings faults hardware; do
        "$BUILD/test/dataplane/test_kernel_$program"
    done
}

# add_host NUMBER BRIDGE: on one access port of that router, hosts that tag their frames with VLAN 10
# and 20. The port has only the first. Their interfaces are called spn0, for the sweep.
add_host() {
    ip_on "r$1" <<END
netns add ten$1
netns add twenty$1
link add name access up master $2 type veth peer name cable netns ten$1
END
    on "r$1" bridge vlan add dev access vid 10
    on "r$1" ip -netns "ten$1" -batch - <<END
link set cable up
link add link cable name spn0 netns twenty$1 type vlan id 20
link add link cable name spn0 up type vlan id 10
END
    on "r$1" ip -netns "twenty$1" link set spn0 up
}

# Under bridge, `interface` itself filters. Otherwise it is a trunk of the hosts' bridge.
case_tagged_hosts() {
    local router bridge=spn0 settings=''
    [[ $forwarder == bridge ]] || bridge=lan settings='mtu: 1550'
    build_lab "$TRIANGLE" "$settings"
    for router in 1 2 3; do
        on "r$router" ip link add name "$bridge" up type bridge vlan_filtering 1
    done
    add_host 1 "$bridge"
    add_host 3 "$bridge"
    start_routers
    [[ $forwarder == bridge ]] || for router in r1 r3; do
        on "$router" sh -ec 'ip link set spn0 master lan; bridge vlan add dev spn0 vid 2-4094'
    done
    await_delivery 1500 ten1 ten3

    step "$forwarder: a VLAN passes once the access ports have it"
    on r1 ip -netns twenty1 address add 10.20.0.1/24 dev spn0
    on r3 ip -netns twenty3 address add 10.20.0.3/24 dev spn0
    expect_status 1 ' 0 received' on r1 ip netns exec twenty1 ping -c 1 -W 1 10.20.0.3
    on r1 bridge vlan add dev access vid 20
    on r3 bridge vlan add dev access vid 20
    await_delivery 1500 twenty1 twenty3

    step "$forwarder: a cut, and a stop and a start of the router that is then in transit"
    lab_do 'cut: [r3, r1]' 'stop: r2'
    lab_do 'start: r2'
    await_delivery 1500 ten1 ten3
    lab_do 'mend: [r3, r1]'
    lab_do 'cut: [r1, r2]'
    await_delivery 1500 ten1 ten3
    expect_no_false_alarm
}

# Whether it has dropped a frame for a time that is too far ahead.
fq_has_dropped() {
    [[ $(on r2 tc -statistics qdisc show) == *horizon_drops* ]]
}

# The lab's probe asks for timestamps, which has the kernel stamp every frame that it receives.
case_fq() {
    local router
    build_lab 'r1 r2 1, r2 r3 1'
    for router in r1 r2 r3; do
        on "$router" tc qdisc add dev eth1 root fq
    done
    on r2 tc qdisc add dev eth2 root fq
    start_routers
    await_delivery
    lossless await delivers_once r1 r2 r3
    ! fq_has_dropped || fail "fq dropped frames"
    [[ $forwarder == tc ]] || return 0

    step "without the filter that clears them, the stamps do harm"
    lab_do --no-wait 'freeze: r2'
    on r2 tc filter delete dev eth1 ingress pref 83
    await eval '! delivers_once r1 && fq_has_dropped'
    lab_do 'thaw: r2'
    await delivers_once r1 r2 r3
}

set_mst() {
    on r1 "$BUILD/test/vm/set_mst" spn0 "$1"
}

# If the spare link, which joins r1 and r3, came to forward at both ends, there would be a loop.
turn_mst_on_and_off() {
    set_mst on
    await logged r1 'alarm forwarder.*mst_enabled'
    on r3 "$BUILD/test/vm/set_mst" spn0 on
    await logged r3 'alarm forwarder.*mst_enabled'
    set_mst off
    on r3 "$BUILD/test/vm/set_mst" spn0 off
    await delivers_once r1 r2 r3
}

case_mst() {
    local router
    build_lab "$TRIANGLE"
    for router in r1 r3; do
        on "$router" ip link add spn0 type bridge vlan_default_pvid 0
    done
    set_mst on
    expect_warning r1 'refuses spn0 while it has MST'
    expect_status 1 'spn0 has mst_enabled' on r1 timeout 120 "$BUILD/spinneyd" -c "$CONFIG"
    set_mst off
    start_routers
    await_delivery
    without_duplicates turn_mst_on_and_off
}

is_dormant() {
    on "$1" grep -x dormant "/sys/class/net/$2/operstate"
}

warns_of_vlans() {
    step "a VLAN on a closed port"
    on r1 ip link add link eth2 name other up type vlan id 7
    expect_warning r1 'VLAN other goes dormant whenever port eth2 is closed'
    await logged r1 'VLAN other goes dormant'
    await is_dormant r1 other

    step "that VLAN as a port too"
    edit r1 's/^ports:/&\n  other: {cost: 1}/'
    on r1 spinney reload
    await port_shows r1 other no-carrier
    await logged r1 'port other is not used while its parent or its driver keeps it dormant'
    await_delivery
    on r1 ip link delete other
    await logged r1 'no longer so.*VLAN other'
}

warns_of_bonds() {
    step "a bond that would lose and double frames"
    on r1 ip link add other type bond mode broadcast miimon 0
    expect_warning r1 'the bond other is in mode broadcast'
    expect_warning r1 'ip link set other type bond miimon 100'
    on r1 ip link set other type bond miimon 100 mode active-backup
    expect_equal "warnings" '[]' "$(on r1 spinney check "$CONFIG" --json | jq -c .warnings)"
    on r1 ip link delete other
}

refuses_wireguard() {
    local remedy='carries no Ethernet frames; make a VXLAN or gretap device over it'
    step "WireGuard itself as a port: later, at a reload, and at the start"
    on r1 ip link add name other up type wireguard
    await eval "on r1 spinney show ports | grep '^other: .*$remedy'"
    expect_warning r1 "refuses port other: .*$remedy"
    edit r1 's/^  other:/#&/'
    on r1 spinney reload
    edit r1 's/^#//'
    expect_status 1 "port other: .*$remedy" on r1 spinney reload
    await_delivery
    lab_do --no-wait 'stop: r1'
    expect_status 1 "port other: .*$remedy" on r1 timeout 120 "$BUILD/spinneyd" -c "$CONFIG"
}

case_warnings() {
    build_lab "$TRIANGLE"
    start_routers
    await_delivery
    warns_of_vlans
    warns_of_bonds
    refuses_wireguard
}
