#!/bin/bash
# What an operator sees of access ports, and does to them: show, wait, events, drains and reloads.
source test/support/access.bash

SETTINGS='metrics: 9464'

# set_rules ROUTER RULES: replaces its `access-ports`, and does not reload.
set_rules() {
    edit "$1" "s/^access-ports: .*/access-ports: {$2}/"
}

rules_become() {
    set_rules "$@"
    on "$1" spinney reload
}

# scrape ROUTER: into $scratch/metrics.
scrape() {
    printf 'GET /metrics HTTP/1.1\r\n\r\n' | on "$1" socat -t 60 - TCP:127.0.0.1:9464 >"$scratch/metrics"
    ! grep 'HELP.*show counters' "$scratch/metrics" || fail "a counter has no help of its own"
}

the_state_is_shown() {
    expect_json "$(show b access)" 'map(del(.remedy)) == [{name: "lan-sw", forwarding: false,
        reason: "standby", instead: {router: "10.0.0.1", name: "a", port: "lan-sw"}, priority: 102,
        drained: false, by_hand: false, settling: false, detail: null}]'
    expect_status 0 '^lan-sw +102 +no +standby +lan-sw on 10.0.0.1 \(a\)' on b spinney show access
    expect_status 0 '^Access ports +2 of 2 forwarding$' on c spinney status
    expect_status 0 '^lan-sw +1 +[1-9]' on a spinney show counters
    expect_json "$(show b counters)" '.router.claims_received > 0 and .access[0].claims_received > 0'
    await logged b 'info: access port lan-sw stands by; lan-sw on 10.0.0.1 \(a\) forwards instead'

    scrape b
    grep -qx 'spinney_access_forwarding{port="lan-sw"} 0' "$scratch/metrics"
    grep -qx 'spinney_access_closed{port="lan-sw",reason="standby"} 1' "$scratch/metrics"

    # shellcheck disable=SC2016 # for the shell in the lab
    expect_status 0 '^lan-sw eth1 eth2$' on a bash -c 'source "$0"
        COMP_WORDS=(spinney drain "") COMP_CWORD=2; _spinney spinney ""; echo "${COMPREPLY[*]}"
        ' "$PWD/config/packaging/completion.bash"
}

a_drain_hands_over() {
    on a socat -t 600 - "UNIX:$SOCKET,shut-none" <<<'{"command": "events"}' >"$scratch/events" &
    await grep -q result "$scratch/events"
    expect_status 2 "unknown port 'lan-ws'; did you mean 'lan-sw'" on a spinney drain lan-ws
    expect_status 2 'lan-sw is an access port' on a spinney drill lan-sw --for 1
    expect_status 0 'lan-sw is drained. Its cable can be pulled' on a spinney drain lan-sw
    shows a access '.[0] | .drained and (.forwarding | not)'
    await elected sw b a
    await grep -q '"access-closed".*"port":"lan-sw","neighbor":"10.0.0.3","neighbor_name":"b"' "$scratch/events"
}

a_drain_outlasts_a_restart() {
    lab_do 'restart: a'
    shows a access '.[0] | .drained and (.forwarding | not)'
}

a_drain_tells_the_truth() {
    expect_status 1 'lan-sw is drained but still forwards, .* do not pull' on b spinney drain lan-sw
    expect_status 0 'drained, IN USE: do not pull' on b spinney show access
    pull b sw
    await logged a 'warning: access port lan-sw is drained but forwards again'
    plug b sw
    expect_status 0 'lan-sw is no longer drained' on a spinney undrain lan-sw
    expect_status 0 'This router is no longer drained' on b spinney undrain --all
    expect_status 0 'lan-sw was not drained' on b spinney undrain lan-sw
    await elected sw a b
}

a_router_is_drained_in_spite_of_its_hosts() {
    host_at a h1 h2
    await access_is a lan-h2 true
    expect_status 0 '2 access ports still forward, .*: lan-h1, lan-h2;' on a spinney drain --all
    shows a access 'all(.drained) and map(.forwarding) == [true, true, false]'
    on a spinney undrain --all
    shows a access 'all(.drained | not)'
    await elected sw a b
}

a_refused_reload_changes_nothing() {
    local before
    before=$(show a counters | jq '[.access[] | [.name, .openings]]')
    set_rules a 'eth1: '
    expect_status 2 "yaml:1: eth1 cannot be under both" on a spinney reload
    set_rules a 'lan-h1: , nic: {device: net_absent0}'
    expect_status 1 net_absent0 on a spinney reload
    on a sh -ec 'ip link add br0 type bridge; ip link add spare master br0 type veth'
    set_rules a "lan-h1: , nic: {device: net_null0}, twin: {device: 'net_null0,size=64'}"
    edit a '/^ports:/a\  spare:'
    expect_status 1 'net_null0 is in use' on a spinney reload # as only opening it shows
    expect_status 0 'master br0' on a ip link show spare
    edit a '/^  spare:/d'
    set_rules a 'lan-h1: '
    edit a '/^ports:/a\  lan-h2:\n  nic: {device: net_absent0}'
    expect_status 1 net_absent0 on a spinney reload
    edit a '/^  lan-h2:/d; /^  nic:/d'
    shows a access 'all(.forwarding)'
    shows a counters "[.access[] | [.name, .openings]] == $before"
}

wait_says_what_it_waits_for() {
    veth slow late a
    edit a 's/^dead-ms: .*/dead-ms: 60000/'
    rules_become a 'late: '
    expect_status 1 'access port late has not settled' on a spinney wait --timeout 0
}

rules_change_live() {
    rules_become a 'lan-sw: {priority: 1}, lan-h1: , typo: '
    await elected sw b a
    shows a access 'map([.name, .reason]) == [["lan-h1", null], ["lan-sw", "standby"], ["typo", "missing"]]'
    await logged a 'warning: access port typo is missing; '
    expect_status 0 '^typo: there is no such interface' on a spinney show access
    expect_status 0 'access port typo does not exist' on a spinney check "$CONFIG"
}

a_port_moves_between_the_lists() {
    edit a '/^ports:/a\  lan-h1:'
    rules_become a "'lan-*': "
    shows a access 'map(.name) == ["lan-h2", "lan-sw"]'
    shows a ports 'any(.name == "lan-h1")'
    edit a '/^  lan-h1:/d'
    on a spinney reload
    on a spinney wait
    shows a access '.[0] | .name == "lan-h1" and .forwarding'
}

# Their names are in no order, and one would clear the screen.
many_ports_take_few_lines() {
    local n
    for n in {12..1} $'\e[2J\xff'; do
        echo "link add lan-$n up type veth peer name host-$n"$'\n'"link set host-$n up"
    done | on c ip -batch -
    await shows c access 'length == 15 and all(.forwarding)'
    expect_json "$(show c access)" '.[1:13] | map(.name) == [range(1; 13) | "lan-\(.)"]'
    await logged c 'info: [0-9]+ access ports forward: .*lan-[0-9]'
    expect_status 0 '^lan-\\x1b\[2J\\xff ' on c spinney show access
    expect_status 1 'still forwards' on c spinney drain $'lan-\e[2J\xff'
}

the_guard_changes_live() {
    veth other extra b
    on b ip link set extra master spn0
    await access_is b extra '.by_hand and .forwarding'
    expect_status 1 'extra was added to the bridge by hand' on b spinney drain extra
    edit b '1a loop-guard: off'
    on b spinney reload
    shows b access 'all(.name != "extra")'
    on_cables sh -ec "$(shaping other); ip link set other master sw"
    await logged b 'warning: access port lan-sw is closed against a loop; its segment has another way'
    on b ip link del extra
}

the_key_itself_may_need_a_restart() {
    edit b '/^access-ports:/d'
    if [[ $FORWARDER == bridge ]]; then
        on b spinney reload
        shows b access '. == []'
    else
        expect_status 1 "removing 'access-ports' needs a restart" on b spinney reload
        lab_do 'restart: b'
        [[ $FORWARDER == dpdk ]] || logged b 'starting with closed ports: the configuration has changed'
    fi
}

a_device_is_an_access_port() {
    veth wired wire a
    set_rules a "nic: {device: 'net_af_packet0,iface=wire'}"
    lab_do 'restart: a'
    await access_is a nic .forwarding
    expect_status 1 'still forwards' on a spinney drain nic
    lab_do 'restart: a'
    await access_is a nic '.forwarding and .drained'
    shows a counters '.access[0] | .openings == 1 and has("data_sent")'
    scrape a
}

a_router_needs_no_ports() {
    edit c '/^ports:/d; /^  eth/d'
    lab_do --no-wait 'restart: c'
    on c spinney wait
    shows c status '.routers == 1 and .access_forwarding == 15'
    on c spinney stop
    expect_equal "bridged ports" "" "$(on c bridge link)"
}

scenarios=(usual_network the_state_is_shown a_drain_hands_over a_drain_outlasts_a_restart
    a_drain_tells_the_truth a_router_is_drained_in_spite_of_its_hosts a_refused_reload_changes_nothing
    rules_change_live a_port_moves_between_the_lists many_ports_take_few_lines the_guard_changes_live
    the_key_itself_may_need_a_restart)
! is_long || scenarios+=(a_device_is_an_access_port a_router_needs_no_ports)
SETUPS=${SETUPS:-$(short_or_long tc/mst 'bridge/mst tc/min-hop dpdk/mst')} \
    play "${scenarios[@]}" wait_says_what_it_waits_for
