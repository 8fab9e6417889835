#!/bin/bash
# Interfaces that change under a running daemon.
source test/support/scenario.bash

echoes_heard() {
    on "$1" nstat --ignore --noupdate --zeros --json IcmpInEchos | jq .kernel.IcmpInEchos
}

# echo_arrives ROUTER PING-ARGUMENT...: one echo request from a, which nobody answers, arrives there.
echo_arrives() {
    local before
    before=$(echoes_heard "$1")
    on a ping -q -c 1 -W 0.01 "${@:2}" >/dev/null 2>&1 || true
    await has_heard_more "$1" "$before"
}

has_heard_more() {
    (($(echoes_heard "$1") > $2))
}

mac_of() {
    on "$1" cat /sys/class/net/spn0/address
}

speak_once_and_lose_the_path() {
    on c sysctl -qw net.ipv6.conf.all.disable_ipv6=1 net.ipv4.icmp_echo_ignore_all=1
    on a ip neighbour replace 10.1.0.3 lladdr "$(mac_of c)" dev spn0
    on c ip neighbour replace 10.1.0.1 lladdr "$(mac_of a)" dev spn0
    await pings c 10.1.0.1
    [[ $FORWARDER != bridge ]] || on a bridge fdb show brport eth1 | grep "$(mac_of c)"

    lab_do "$1"
    echo_arrives c 10.1.0.3
}

# c never speaks again, and a's port to b stays open, so only a flush can turn a's bridge from it.
unicast_follows_the_tree() {
    network_up
    speak_once_and_lose_the_path 'cut: [b, c]'
    lab_do 'mend: [b, c]'
    speak_once_and_lose_the_path 'drain: [b, c]'
    lab_do 'undrain: [b, c]'
}

full_size_broadcasts_arrive() {
    local mtu=1450
    [[ $FORWARDER != bridge ]] || mtu=1500
    await_delivery
    echo_arrives b -b -M 'do' -s $((mtu - 28)) 10.1.255.255
}

shrink_a_port() {
    on a ip link set eth1 mtu 576
    (($# == 0)) || lab_do --no-wait "$@"
    await_closed a eth1 mtu-mismatch
    await_closed b eth1 mtu-mismatch
    full_size_broadcasts_arrive
    on a ip link set eth1 mtu 1500
    expect_recovery
}

# Both ports allow 1500 bytes, and something between them does not.
narrow_the_cable() {
    lab_do 'cut: [a, b]'
    on_cables ip -batch - <<<$'link set r1-eth1 mtu 1400\nlink set r2-eth1 mtu 1400'
    lab_do --no-wait 'mend: [a, b]'
    idle_for 10
    await_closed a eth1 silent
    await_closed b eth1 silent
    full_size_broadcasts_arrive
    on_cables ip -batch - <<<$'link set r1-eth1 mtu 1500\nlink set r2-eth1 mtu 1500'
    expect_recovery
}

a_small_mtu_is_left_out() {
    measure shrink_a_port
    measure shrink_a_port 'kill: a' 'restart: a'
    measure narrow_the_cable
}

rename_and_swap() {
    on a ip -batch - <<<$'link set eth1 down\nlink set eth1 name other\nlink set other up'
    await_closed a eth1 missing
    await_forwarding d eth2
    await_delivery

    on a ip -batch - <<END
link set eth2 down
link set other down
link set eth2 name eth1
link set other name eth2
link set eth1 up
link set eth2 up
END
    await shows a ports 'map(.neighbor_name) == ["d", "b"]'
    await_delivery
}

# A port that loses its name is no longer Spinney's, and must not stay open.
ports_are_renamed() {
    measure rename_and_swap
}

overflow_netlink() {
    {
        echo 'link add noise type veth peer name noise-peer'
        seq -f 'link set noise txqueuelen %g' 4000
    } | on "$1" ip -batch -
}

change_unheard() {
    lab_do --no-wait 'freeze: c'
    overflow_netlink c
    lab_do --no-wait 'cut: [b, c]'
    on c ip link set eth4 mtu 576
    on c tc qdisc del dev eth3 clsact
    lab_do --no-wait 'thaw: c'

    await_closed c eth1 no-carrier
    await_closed c eth4 mtu-mismatch
    shows c counters '.router.netlink_overflows > 0'
    await_forwarding c eth3
    await_delivery
}

link_events_are_lost() {
    network_up
    measure change_unheard
}

# of_daemon ROUTER SHELL-COMMAND: runs it in the daemon's folder of /proc.
of_daemon() {
    on "$1" sh -c "cd /proc/\$(cat /run/spinney/pid) && $2"
}

ticks() {
    of_daemon "$1" 'cut -d " " -f 14,15 stat' | jq --slurp add
}

# Over a second, an idle daemon takes a hundredth of a core and a spinning one all that it can get.
delete_a_port() {
    on b ip link del eth1
    await_closed b eth1 missing
    await_delivery
    local before
    before=$(ticks b)
    idle_for 20
    (($(ticks b) - before < 15)) || fail "the daemon spins"
}

remake_link() {
    for _ in $(seq "$1"); do
        on a ip -force -batch - <<END 2>/dev/null || true
link del eth1
link add name eth1 up type veth peer name eth1 netns $(on b cat /run/spinney/pid)
END
        on b ip link set eth1 up
        pause 100
    done
    await_forwarding a eth1
    await_forwarding b eth1
    await_delivery
}

descriptors() {
    of_daemon a 'ls fd | wc -l'
}

memory_kb() {
    of_daemon a 'grep RssAnon status' | tr -dc 0-9
}

has_descriptors() {
    (($(descriptors) <= $1))
}

an_interface_goes_and_is_made_anew() {
    network_up
    measure delete_a_port
    measure remake_link 2

    local descriptors memory
    descriptors=$(descriptors) memory=$(memory_kb)
    measure remake_link "$(short_or_long 4 20)"
    await has_descriptors "$descriptors"
    echo "$descriptors descriptors, then $(descriptors); $memory kB, then $(memory_kb)"
    (($(memory_kb) - memory < 256))
}

play unicast_follows_the_tree a_small_mtu_is_left_out ports_are_renamed link_events_are_lost \
    an_interface_goes_and_is_made_anew
