# shellcheck shell=bash
# For tests of access ports. It adds to scenario.bash: hosts and switches, which live where the
# lab's cables are, and numbered frames between the hosts.
#
#     routers_up
#     switch_at sw a b
#     host_on sw near
#     host_at c far
#     start_routers
#     HOSTS='near far' no_duplicate pull a sw
#
# A router's port towards NAME is lan-NAME, and the far end of its cable is ROUTER-NAME.

# shellcheck source=test/support/scenario.bash
source test/support/scenario.bash

#     a --1-- c --1-- b     The trees leave out a-b. Where several routers are on a segment, the
#      \______9______/      one that comes first in the alphabet has the highest priority.
LINKS='a c 1, b c 1, a b 9'

# As `talk --help` describes. Those of `usual_network`: unicast goes each way, to a silent host.
HOSTS='near:far-mute far:near-mute'
STORM_RATE=2mbit # of each cable that could be part of a loop, or a storm would take the machine

readonly TALK=$BUILD/test/system/talk
# shellcheck disable=SC2034 # for the tests
readonly FAST_STP='stp_state 1 forward_delay 200 hello_time 100 max_age 600' # the least allowed
export PATH=$PATH:/usr/sbin:/sbin
heard=            # the JSON of the last `listen`
last_index=200000 # with one index at both ends, a veth would report its carrier a second late

# share SCENARIO... [-- SCENARIO...]: as `play`, on the three forwarders. In a long run each gets
# them all, and otherwise every third of those before the dashes.
share() {
    local scenario turn=0 chosen=() forwarders=(bridge tc dpdk)
    for scenario; do
        if [[ $scenario == -- ]]; then
            is_long || break
        elif is_long || [[ ${forwarders[turn++ % 3]} == "$FORWARDER" ]]; then
            chosen+=("$scenario")
        fi
    done
    SETUPS=${SETUPS:-bridge/mst tc/min-hop dpdk/arborescence} play "${chosen[@]}"
}

# Building

# routers_up [OPTION]...: as `network_up`, but no daemon runs yet.
# shellcheck disable=SC2120 # the options are optional
routers_up() {
    network_up --no-start "$@" >/dev/null
}

# list_ports ROUTER [RULES]: gives it `access-ports`, which are lan-* unless it has other rules.
list_ports() {
    local rules="'lan-*': {priority: $((200 - $(printf %d "'$1")))}"
    on "$1" sed -i "1i access-ports: {${2-$rules}}" "$CONFIG"
}

# start_routers: those that have no `access-ports` get the usual ones.
start_routers() {
    local router
    for router in "${routers[@]}"; do
        on "$router" grep -q ^access-ports: "$CONFIG" || list_ports "$router"
    done
    lab_do "${routers[@]/#/start: }"
}

# namespace_of ROUTER: as `ip` calls it.
namespace_of() {
    local i
    for i in "${!routers[@]}"; do
        [[ ${routers[i]} != "$1" ]] || echo "r$((i + 1))"
    done
}

# shaping INTERFACE: prints the command that bounds what it sends.
shaping() {
    echo "tc qdisc add dev $1 root tbf rate $STORM_RATE burst 8k limit 32k"
}

# veth NAME PEER [ROUTER]: the first end is outside, and so is the second unless it is a router's.
veth() {
    local namespace=${3:+$(namespace_of "$3")}
    on_cables sh -ec "
        ip link add $1 index $((last_index += 1)) up type veth peer name $2 ${3:+netns $namespace}
        ip ${3:+-n $namespace} link set $2 addrgenmode none up"
}

# switch NAME [OPTION]...: a Linux bridge, which learns addresses and passes BPDUs on.
switch() {
    on_cables ip link add "$1" up type bridge mcast_snooping 0 "${@:2}"
}

# uplink ROUTER SWITCH [PORT]
uplink() {
    veth "$1-$2" "${3-lan-$2}" "$1"
    on_cables sh -ec "$(shaping "$1-$2"); ip link set $1-$2 master $2"
}

# switch_at NAME ROUTER...
switch_at() {
    local router
    switch "$1"
    for router in "${@:2}"; do
        uplink "$router" "$1"
    done
}

# trunk SWITCH SWITCH: a cable, whose ends are ONE-OTHER and OTHER-ONE.
trunk() {
    veth "$1-$2" "$2-$1"
    on_cables sh -ec "$(shaping "$1-$2"); $(shaping "$2-$1")
        ip link set $1-$2 master $1; ip link set $2-$1 master $2"
}

# patch_cable ROUTER PORT ROUTER PORT
patch_cable() {
    local one other
    one=$(namespace_of "$1") other=$(namespace_of "$3")
    on_cables sh -ec "
        ip -n $one link add $2 index $((last_index += 1)) type veth peer name $4 netns $other
        ip netns exec $one $(shaping "$2"); ip netns exec $other $(shaping "$4")
        ip -n $one link set $2 up; ip -n $other link set $4 up"
}

# host_on SWITCH HOST...
host_on() {
    local host
    for host in "${@:2}"; do
        veth "$host" "to-$host"
        on_cables ip link set "to-$host" master "$1"
    done
}

# host_at ROUTER HOST...
host_at() {
    local host
    for host in "${@:2}"; do
        veth "$host" "lan-$host" "$1"
    done
}

# The switch sw at a and b, with two hosts, and two more at c.
usual_cabling() {
    switch_at sw a b
    host_on sw near near-mute
    host_at c far far-mute
}

usual_network() {
    routers_up
    usual_cabling
    start_routers
    await elected sw a b
}

# The switch sw at a, and the switch other at b. The trunk between them passes nothing.
two_segments() {
    switch_at sw a
    switch_at other b
    host_on sw near near-mute
    host_on other far far-mute
    trunk sw other
    block sw-other
}

# A loop would run a, sw, b, other and back, whether or not the routers' own links carry anything.
two_switches() {
    switch_at sw a b
    switch_at other a b
    host_on sw near near-mute
    host_on other far far-mute
}

# rstp_at ROUTER RANK PORT...: Open vSwitch in place of its daemon. The lowest rank is the root.
rstp_at() {
    on "$1" test/support/rstp.sh spn0 "${@:2}"
}

# rstp_switch NAME RANK PORT...: the same outside. It takes the ports from any Linux bridge.
rstp_switch() {
    on_cables test/support/rstp.sh "$@"
}

# Faults

# pull ROUTER SWITCH, and plug ROUTER SWITCH: both ends of the uplink lose carrier, and regain it.
pull() {
    on_cables ip link set "$1-$2" down
}

plug() {
    on_cables ip link set "$1-$2" up
}

# block INTERFACE, and unblock INTERFACE: nothing passes it either way, and its carrier stays.
block() {
    local drop="bpf direct-action bytecode '1,6 0 0 2'"
    on_cables tc -batch - <<COMMANDS
qdisc add dev $1 clsact
filter add dev $1 ingress $drop
filter add dev $1 egress $drop
COMMANDS
}

unblock() {
    on_cables tc qdisc del dev "$1" clsact
}

# The ways to lose a as the router that forwards for sw. None waits for what follows.

uplink_pulled() {
    pull a sw
}

router_dead() {
    pull a sw
    lab_do --no-wait 'cut: a'
}

router_dead_with_carrier() {
    block a-sw
    lab_do --no-wait 'mute: a'
}

router_cut_off() {
    lab_do --no-wait 'cut: a'
}

router_cut_off_silently() {
    lab_do --no-wait 'mute: a'
}

# Checks

# access_is ROUTER PORT FILTER: whether the jq filter is true of that entry of `show access`.
access_is() {
    show "$1" access | jq --exit-status "., any(.name == \"$2\" and ($3))"
}

# elected SEGMENT ROUTER [STANDBY]...: whether the first forwards for it, and the others know that.
elected() {
    local router
    access_is "$2" "lan-$1" .forwarding || return
    for router in "${@:3}"; do
        access_is "$router" "lan-$1" ".reason == \"standby\" and .instead.port == \"lan-$1\"" || return
    done
}

# forwarding ROUTER/PORT...: prints how many of them do.
forwarding() {
    local port
    for port; do
        show "${port%/*}" access | jq ".[] | select(.name == \"${port#*/}\") | .forwarding"
    done | jq --slurp 'map(select(.)) | length'
}

# one_forwards ROUTER/PORT...: whether just one does, and none is about to.
one_forwards() {
    local port
    for port; do
        access_is "${port%/*}" "${port#*/}" '.forwarding or .reason == "standby"' || return
    done
    (($(forwarding "$@") == 1))
}

a_has_both() {
    elected sw a b && elected other a b
}

b_has_both() {
    access_is b lan-sw .forwarding && access_is b lan-other .forwarding
}

has_loop_alarm() {
    shows "$1" status 'any(.alarms[]; startswith("loop: "))'
}

# listen COMMAND...: runs it while $HOSTS talk, and then waits until they hear each other again.
# Sets $heard. $TALKING may hold options for `talk`.
listen() {
    local input output
    rm -f "$scratch"/talk.*
    mkfifo "$scratch/talk.in" "$scratch/talk.out"
    # shellcheck disable=SC2086 # one word for each option and host
    on_cables "$TALK" ${TALKING-} $HOSTS <"$scratch/talk.in" >"$scratch/talk.out" &
    exec {input}>"$scratch/talk.in" {output}<"$scratch/talk.out"
    read -r heard <&"$output"
    [[ $heard == ready ]] || fail "the hosts do not hear each other: $heard"

    "$@"

    echo >&"$input"
    read -r heard <&"$output"
    exec {input}>&- {output}<&-
}

# recovers COMMAND...: afterwards all hosts hear each other, by broadcast and by unicast.
recovers() {
    listen "$@"
    echo "$*: $heard"
    expect_json "$heard" '.unreached == []'
}

# no_duplicate COMMAND...: besides, no host gets a frame twice, or one of its own.
no_duplicate() {
    recovers "$@"
    expect_json "$heard" '.duplicates == 0 and .probe_drops == 0'
}

# no_loss COMMAND...: besides, each gets every frame.
no_loss() {
    no_duplicate "$@"
    expect_json "$heard" '.lost == 0'
}

# Each host gets each frame once, for two dead intervals.
expect_steady() {
    no_loss idle_for $((2 * DEAD_MS / HELLO_MS))
}

access_dump() {
    local router
    (($1 != 0 && $1 != 77)) && on_cables true 2>/dev/null || return 0
    for router in "${routers[@]}"; do
        echo "=== access ports of $router"
        on "$router" timeout 2 spinney show access
    done >&2
}

exit_hooks=(access_dump "${exit_hooks[@]}") # while the lab is still up
