#!/bin/bash
# The kernel forwarders under real daemons. The shared tree is d-a-b-c, and leaves out c-d.
# shellcheck source=test/system/operations.bash
source test/system/operations.bash

ring_up() {
    printf '%s\n' 'a b 1' 'b c 1' 'c d 9' 'd a 1' >"$scratch/ring.edges"
    lab_up "$scratch/ring.edges" "$@"
}

pings() {
    on "$1" ping -q -c 1 -W 1 "${@:2}"
}

echoes_heard() {
    on "$1" nstat --ignore --noupdate --zeros --json IcmpInEchos | jq .kernel.IcmpInEchos
}

has_heard_more() {
    (($(echoes_heard "$1") > $2))
}

mac_of() {
    on "$1" ip -json link show spn0 | jq --raw-output '.[0].address'
}

# c speaks once and never again, so only a flush can turn a's bridge away from b.
test_unicast_follows_the_tree() {
    on c sysctl -qw net.ipv6.conf.all.disable_ipv6=1 net.ipv4.icmp_echo_ignore_all=1
    on a ip neighbour replace 10.1.0.3 lladdr "$(mac_of c)" dev spn0
    on c ip neighbour replace 10.1.0.1 lladdr "$(mac_of a)" dev spn0
    await pings c 10.1.0.1
    on a bridge fdb show brport eth1 | grep "$(mac_of c)"

    lab_do 'cut: [b, c]'
    local before
    before=$(echoes_heard c)
    pings a -W 0.01 10.1.0.3 || true
    await has_heard_more c "$before"
    lab_do 'mend: [b, c]'
}

# With a-b still open in the kernel, the new tree through c-d would close the ring.
leave_a_link_behind() {
    # In one go, or the survivor might close its end.
    on a sh -c "kill -KILL $(on a cat /run/spinney/pid) $(on b cat /run/spinney/pid)"
    edit a '/eth1/d'
    edit b '/eth1/d'
    lab_do 'restart: a' 'restart: b' --no-wait
    await shows c ports 'all(.forwarding)'
    await pings a 10.1.0.2
}

test_a_port_left_behind_is_closed() {
    measure leave_a_link_behind
    on a ip -json link show eth1 | jq --exit-status '.[0] | has("altnames") or has("master") | not'
}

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

descriptors() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on "$1" sh -c 'ls "/proc/$(cat /run/spinney/pid)/fd" | wc -l'
}

remake_link() {
    on a ip link del eth1
    on a ip link add name eth1 up type veth peer name eth1 netns "$(on b cat /run/spinney/pid)"
    on b ip link set eth1 up
}

test_a_link_made_anew_rejoins() {
    on b ip link del eth1
    await shows b ports '.[0].reason == "missing"'
    remake_link
    await has_source a eth1 0a000002
    local before
    before=$(descriptors a)
    for _ in 1 2 3 4 5; do remake_link; done
    await has_source a eth1 0a000002
    await pings a 10.1.0.2
    await has_descriptors a "$before"
}

has_descriptors() {
    (($(descriptors "$1") <= $2))
}

ring_up
test_unicast_follows_the_tree
test_a_port_left_behind_is_closed

ring_up --tree min-hop
test_hosts_talk_under_strict_rp_filter
test_filters_are_readable_and_put_back
test_a_link_made_anew_rejoins
