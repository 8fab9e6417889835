#!/bin/bash
# What is particular to the tc forwarder, with real daemons.
source test/support/scenario.bash

has_source() {
    on "$1" tc filter show dev "$2" ingress | grep -A 1 'fh 53:' | grep "match $3/ffffffff"
}

test_hosts_talk_under_strict_rp_filter() {
    for router in a b c d; do
        on "$router" sysctl -qw net.ipv4.conf.all.rp_filter=1
    done
    on a ip address add 2001:db8::1/64 dev spn0 nodad
    on c ip address add 2001:db8::3/64 dev spn0 nodad
    await pings a -M 'do' -s 1422 10.1.0.3
    await pings a 2001:db8::3
}

test_filters_are_readable_and_put_back() {
    has_source a eth1 0a000002
    if has_source a eth2 0a000002; then fail "a accepts b on two ports"; fi

    on a tc filter add dev eth1 ingress pref 7 protocol arp u32 match u32 0 0 classid 7:7
    on a tc filter del dev eth1 ingress pref 86
    await has_source a eth1 0a000002
    await pings a 10.1.0.2
    on a tc filter show dev eth1 ingress | grep 'flowid 7:7'
}

network_up --tree min-hop
test_hosts_talk_under_strict_rp_filter
test_filters_are_readable_and_put_back
