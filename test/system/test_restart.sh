#!/bin/bash
# Every way for a daemon to stop, and what the next one finds.
source test/support/scenario.bash

restart_each() {
    for router in "${routers[@]}"; do
        lab_do "restart: $router"
        logged "$router" 'adopted the forwarding state'
    done
}

# open_ports ROUTER: how many the kernel's bridge forwards on.
open_ports() {
    on "$1" bridge -json link |
        jq '[.[] | select(.state == "forwarding" and (.ifname | test("^eth")))] | length'
}

# It spares the ports of a daemon that is still dying.
closes_ports() {
    on "$1" "$BUILD/spinneyd" --close-ports && [[ $(open_ports "$1") == 0 ]]
}

has_ended() {
    ! on "$1" spinney show status
}

a_second_daemon_is_refused() {
    expect_status 1 'already listening' on b "$BUILD/spinneyd" -c "$CONFIG"
    on b sh -c "echo 'socket: other.sock' | cat $CONFIG - >/run/spinney/other.yaml"
    expect_status 1 'another' on b "$BUILD/spinneyd" -c /run/spinney/other.yaml
    expect_status 1 . on b "$BUILD/spinneyd" --withdraw
    on b "$BUILD/spinneyd" --close-ports
}

a_drain_outlasts_a_restart() {
    on a spinney drain eth1
    lossless lab_do 'restart: a'
    shows a ports '.[0].reason == "drained"'
    on a spinney undrain eth1
}

an_unclean_exit_is_closed_after() {
    lab_do --no-wait 'kill: b'
    await has_ended b
    [[ $(open_ports b) == 2 ]]
    await closes_ports b
    lab_do 'restart: b'
}

# refuses_handover REASON COMMAND...: the command invalidates the handover of b's stopped daemon.
refuses_handover() {
    stop_for_restart b
    [[ $(open_ports b) == 2 ]]
    "${@:2}"
    on b truncate -s 0 /run/spinney/log
    measure lab_do 'restart: b'
    ! logged b adopted || fail "an invalid handover was adopted"
    logged b "$1"
    on b test ! -e "$SOCKET.handover"
}

without_a_handover_the_neighbours_go_around() {
    edit b '1i grace-ms: 600000'
    on b sh -c "spinney reload && mkdir $SOCKET.handover"
    stop_for_restart b
    await shows a ports '.[0].neighbor == null and .[1].forwarding'
    [[ $(open_ports b) == 0 ]]
    on b rmdir "$SOCKET.handover"
    lab_do 'restart: b'
}

interrupt_closes_the_ports() {
    lab_do --no-wait 'stop: b'
    await on b test ! -e "$SOCKET"
    [[ $(open_ports b) == 0 ]]
    lab_do 'restart: b'
}

stop_withdraws_everything() {
    on b spinney stop
    expect_json "$(on b ip -json link)" 'all(.master == null and (.ifname | test("^spn") | not))'
    [[ -z $(on b tc filter show dev eth1 ingress) ]]
    await shows a ports '.[0].neighbor == null and .[1].forwarding'
}

a_restart_loses_nothing() {
    network_up
    lossless restart_each
}

other_ways_to_stop() {
    [[ $FORWARDER == bridge ]] || return 0 # these read the bridge's ports
    lossless same_epoch a_second_daemon_is_refused
    a_drain_outlasts_a_restart
    an_unclean_exit_is_closed_after
    refuses_handover 'is running' on b sed -i 's/"whereabouts":"/&another boot/' "$SOCKET.handover"
    refuses_handover 'configuration has changed' edit b '1i interface: br1'
    without_a_handover_the_neighbours_go_around
    interrupt_closes_the_ports
    stop_withdraws_everything
}

SETUPS='bridge/mst tc/min-hop tc/arborescence' WATCH='--interval 1'
play a_restart_loses_nothing other_ways_to_stop
