#!/bin/bash
# When frames stop, any router says where. A router that knows that it cannot forward is routed
# around. How soon is for the benchmark `health` to judge.
source test/support/data_faults.bash

readonly C=10.1.0.3 E=10.1.0.5

all_is_well() {
    local router
    await_delivery
    for router in a e; do
        await is_healthy "$router"
    done
}

# Every tree takes a's frames to e by way of c, which is not a's neighbour.
expect_c_to_be_blamed() {
    ! pings a $E >/dev/null || fail "the firewall lets frames through"
    await health_blames a c
    expect_json "$(<"$scratch/health")" 'all(.faults[] | select(.kind == "data-path"); .routers[0].name == "c")'
    expect_status 1 '^data-path: .*\(c\)' on a spinney health
    await logged e 'alarm data-path: .*10\.0\.0\.3'
}

expect_the_trace_to_end_at_c() {
    expect_status 1 '"arrives"' on a spinney trace e --json
    expect_json "$(<"$scratch/said")" '.arrives == false and (.hops | length == 3
        and map(.arrives) == [true, true, false] and (.[2] | [.from_name, .out, .to_name, .in])
            == ["c", "eth3", "e", "eth1"])'
}

drop_and_pass_again() {
    drop_transit c
    expect_c_to_be_blamed
    expect_the_trace_to_end_at_c
    pass_transit c
    all_is_well
    expect_status 0 '"arrives"' on a spinney trace e --json
    expect_json "$(<"$scratch/said")" '.arrives and all(.hops[]; .arrives)'
}

a_foreign_rule_drops_what_a_router_passes_on() {
    all_is_well
    same_epoch drop_and_pass_again
}

# As Docker leaves a host. Frames that are not IP still cross it, the lab's broadcasts among them.
br_netfilter_drops_bridged_ip() {
    [[ $FORWARDER == bridge ]] || return 0
    if ! on c test -d /proc/sys/net/bridge; then
        skip_part "this kernel has not loaded br_netfilter"
        return
    fi
    on c sysctl -qw net.bridge.bridge-nf-call-iptables=1
    on c iptables --policy FORWARD DROP
    await delivers_once a
    expect_c_to_be_blamed
    on c iptables --policy FORWARD ACCEPT
    all_is_well
}

# first_hop_is ROUTER: of the way from a to c.
first_hop_is() {
    on a spinney trace c --json | jq --exit-status ".arrives and .hops[0].to_name == \"$1\""
}

# expect_a_detour CAUSE MENDING-COMMAND...: a's frames go round b, which says why, and then return.
expect_a_detour() {
    await pings a $C
    await first_hop_is d
    await health_finds e "any(.routers[]; .name == \"b\") and (.text | test(\"$1\"))"
    "${@:2}"
    await first_hop_is b
    all_is_well
}

trace_and_raise_the_bridge() {
    expect_status 1 'do not arrive at 10.0.0.2' on a spinney trace b
    on b ip link set spn0 up
}

down_a_bridge() {
    on b ip link set spn0 down
    expect_a_detour 'spn0.* down' trace_and_raise_the_bridge
}

# The other forwarders pass frames on without their interface, so it may be down on purpose.
down_an_interface_that_transit_does_not_need() {
    on b ip link set spn0 down
    idle_for 140 # in which beacons would be missed
    await pings a $C
    is_healthy e
    on b ip link set spn0 up
    all_is_well
}

an_interface_goes_down() {
    await first_hop_is b
    if [[ $FORWARDER == bridge ]]; then
        measure down_a_bridge
    elif is_long; then
        same_epoch down_an_interface_that_transit_does_not_need
    fi
}

stall_and_resume() {
    stall_worker b "$@"
    expect_a_detour worker resume_worker
}

a_worker_stalls() {
    [[ $FORWARDER == dpdk ]] || return 0
    await first_hop_is b
    measure stall_and_resume
    ! is_long || measure stall_and_resume --busy
}

# In a long run

# No daemon is there to answer, but the kernel still forwards and delivers.
a_restarting_router_is_not_blamed() {
    is_long && [[ $FORWARDER != dpdk ]] || return 0
    stop_for_restart e
    await shows c ports 'any(.restarting)'
    await restart_of_e_is_traced
    lab_do 'restart: e'
    all_is_well
}

restart_of_e_is_traced() {
    on a spinney trace e --json | jq --exit-status '.arrives == null and .hops[-1].why == "it is restarting"'
}

# hears_anew ROUTER: a round of the four other routers' beacons arrives there.
hears_anew() {
    await shows "$1" counters ".router.beacons_received >= $(($(counter "$1" .router.beacons_received) + 4))"
}

an_interface_is_made_anew() {
    is_long || return 0
    on e ip link delete spn0
    await on e ip link show spn0
    await logged e 'warning: spn0 was deleted'
    on e ip address replace $E/16 dev spn0
    hears_anew e
    await on a spinney trace e
    await on e spinney trace a
    all_is_well
}

an_interface_joins_a_bridge() {
    is_long && [[ $FORWARDER != bridge ]] || return 0
    on e ip -batch - <<<$'link add name hosts up type bridge\nlink set spn0 master hosts'
    hears_anew e
    await on e spinney trace a
    on e ip link delete hosts
}

set_beacons() {
    edit "$1" "/^beacons:/d; 1i beacons: $2"
    on "$1" spinney reload
}

an_operator_turns_beacons_off() {
    is_long || return 0
    drop_transit c
    await health_blames a c
    set_beacons e false
    await shows e status '.alarms == []'
    pass_transit c
    await is_healthy a
    set_beacons e true
    hears_anew e
}

# Nearly all that c sends to e is dropped, beacons too. Hellos go first, as the manual advises.
a_queue_overflows() {
    is_long || return 0
    local before
    before=$(false_alarms)
    on c tc qdisc add dev eth3 root handle 1: tbf rate 1mbit burst 4k limit 4k
    on c tc qdisc add dev eth3 parent 1:1 pfifo_fast
    on a "$BUILD/test/dataplane/flood" spn0 20
    on c tc -json -statistics qdisc show dev eth3 | jq --exit-status 'any(.drops > 100000)'
    on c tc qdisc delete dev eth3 root
    expect_equal "alarms" "$before" "$(false_alarms)"
    all_is_well
}

command -v nft >/dev/null || skip "nftables is not installed"
is_long || SETUPS=${SETUPS:-bridge/mst dpdk/min-hop}
[[ -z ${SETUP-} || -n ${SCENARIOS-} ]] || network_up
play a_foreign_rule_drops_what_a_router_passes_on br_netfilter_drops_bridged_ip \
    an_interface_goes_down a_worker_stalls an_interface_is_made_anew an_interface_joins_a_bridge \
    a_restarting_router_is_not_blamed an_operator_turns_beacons_off a_queue_overflows
