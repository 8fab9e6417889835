#!/bin/bash
# What the log, the events and `show ports` say of a port that has no neighbour.
source test/support/scenario.bash

# logged_times ROUTER COUNT PATTERN
logged_times() {
    [[ $(on "$1" grep -Ec -- "$3" /run/spinney/log) == "$2" ]]
}

has_event() {
    jq --exit-status --slurp "any($1)" "$scratch/events"
}

a_port_is_misspelt() {
    local warning='warning: eht9: no adjacency: missing; .*spelling'
    on a sh -c "echo '  eht9:' >>$CONFIG && spinney reload"
    await logged_times a 1 "$warning"
    expect_status 0 '^eht9: there is no such interface' on a spinney show ports
    on a spinney reload
    await logged_times a 2 "$warning"
    on a sh -c ': >/run/spinney/log'
    lab_do 'restart: a'
    await logged_times a 1 "$warning"
}

provoke_event() {
    on a spinney drain eth1 || on a spinney undrain eth1
    has_event '.event == "switch"'
}

a_key_is_added_live() {
    on a spinney events >"$scratch/events" 2>/dev/null || true &
    await provoke_event
    on b sh -c "umask 077; spinney keygen >/run/spinney/keys; sed -i '1i key-file: keys' $CONFIG; spinney reload"
    await logged a 'warning: eth1: neighbour 10.0.0.2 is down: key-mismatch \(b, port eth1\); key-file is unset here'
    await logged b 'warning: eth1: neighbour 10.0.0.1 is down: key-mismatch \(a, port eth1\); key-file is set here'
    await has_event '.event == "adjacency-down" and .reason == "key-mismatch" and
        .neighbor_name == "b" and .neighbor_port == "eth1" and (.detail | test("key-file"))'
    await port_is a eth1 '.state_ms > 500 and .last_neighbor == "10.0.0.2"'
    logged_times a 1 'warning: eth1: .*key-mismatch'
    edit b '/^key-file:/d'
    on b spinney reload
    await_forwarding a eth1
}

a_name_is_only_text() {
    edit b 's/^name:.*/name: "b\\e[2J\\nforged"/'
    on b spinney reload
    await port_is a eth1 '.neighbor_name | endswith("forged")'
}

# As between two VMs. Such a bridge passes no frame to 01:80:C2:00:00:0E unless it is told to.
a_bridge_is_in_the_way() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on_cables sh -ec 'ip link add between up type bridge
        for end in r1-eth1 r2-eth1; do
            tc qdisc del dev $end ingress
            ip link set $end master between
        done'
    await logged a 'warning: eth1: neighbour .* is down: silent \(b\\x1b\[2J\\x0aforged, .*group_fwd_mask 0x4000'
    expect_status 0 'last heard 10.0.0.2 \(b\\x1b\[2J\\x0aforged\)' on a spinney show ports
    on_cables ip link set between type bridge group_fwd_mask 0x4000
    await_forwarding a eth1
}

# It never was a neighbour, so only time can tell that something is wrong.
add_silent_port() {
    on b sh -c "ip link add lone up type veth peer name end && ip link set end up && echo '  lone:' >>$CONFIG && spinney reload"
}

LINKS='a b 1' network_up
add_silent_port
a_port_is_misspelt
a_key_is_added_live
a_name_is_only_text
a_bridge_is_in_the_way
await logged b 'warning: lone: no adjacency: silent; check'
logged_times a 1 'warning: eht9'
