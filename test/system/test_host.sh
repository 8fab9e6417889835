#!/bin/bash
# The machine under a daemon: its settings, what it lacks at the start, and what is taken away later.
source test/support/scenario.bash

LINKS='a b 1, b c 1'
readonly FOLDER=/run/elsewhere/of-a # unlike the lab's own, it is not a mount point

# Settings

# check_b FILTER [COMMAND]...: is true of what `spinney check` says there, under that command.
check_b() {
    expect_json "$(on b "${@:2}" spinney check --json "$CONFIG")" "$1"
}

# shows_remark TEXT: in `health` on another router.
shows_remark() {
    on a spinney health --json --timeout 0 |
        jq --exit-status --arg text "$1" 'any(.remarks[]; .kind == "host" and (.text | contains($text)))'
}

a_sound_host_gets_no_warning() {
    check_b '.warnings == [] and .host_checked and .firewall_checked and .ports == 2'
    check_b '.warnings == [] and .host_checked and (.firewall_checked | not)' \
        setpriv --bounding-set -all --inh-caps -all
    check_b '.warnings == [] and (.host_checked | not)' unshare --net
    expect_status 0 'none of the ports' on b unshare --net spinney check "$CONFIG"
}

a_warning_is_logged_once_and_ends() {
    on b ip address add 192.0.2.1/24 dev eth1
    await logged b 'warning: port eth1 has the address 192.0.2.1,'
    expect_status 0 '^spinney: warning: port eth1 has the address' on b spinney check "$CONFIG"
    await shows_remark 'port eth1 has the address'
    on b nft 'table bridge t { chain c { type filter hook forward priority 0; policy drop; }; }'
    await logged b 'warning: the firewall drops frames that spn0 bridges'
    on b sh -c 'ip address flush dev eth1; nft flush ruleset'
    await logged b 'notice: no longer so: port eth1 has the address [^;]*$'
    await logged b 'notice: no longer so: the firewall'
    expect_equal lines 2 "$(on b grep -c 'has the address' /run/spinney/log)"
}

# with_drop_in NAME LINE FILTER: as check_b, with that in an /etc/systemd of its own.
with_drop_in() {
    [[ -d /etc/systemd ]] || return 0
    # shellcheck disable=SC2016 # for the shell in the lab
    check_b "$3" unshare --mount sh -ec 'folder=/etc/systemd/network/lab.network.d
        mount -t tmpfs none /etc/systemd; mkdir -p "$folder"
        printf "[Network]\n%s\n" "$1" >"$folder/$0"; shift; exec "$@"' "$1" "$2"
}

# Their files name interfaces by index, and count only in the namespace of systemd.
managers_of_ports_are_found() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on b sh -ec 'index=$(cat /sys/class/net/eth1/ifindex); cd /run
        mkdir -p NetworkManager/devices systemd/netif/links systemd/network/lab.network.d
        printf "[device]\nmanaged=true\n" >"NetworkManager/devices/$index"
        echo NETWORK_FILE=/run/systemd/network/lab.network >"systemd/netif/links/$index"
        printf "[Network]\n#KeepMaster=yes\n" >systemd/network/lab.network'
    check_b '.warnings == []'
    on b sh -c 'timeout 300 socat UNIX-LISTEN:/run/systemd/private - </dev/null >/dev/null 2>&1 &'
    await on b test -S /run/systemd/private
    check_b '.warnings | length == 2 and any(test("nmcli device set eth1 managed no$")) and
        any(test("networkd takes port eth1 .*lab.network, set KeepMaster=yes under .Network.$"))'
    is_long || on b spinney reload # or else the daemon finds it by itself
    await logged b 'warning: NetworkManager manages port eth1'
    on b sh -c 'sed -i s/true/false/ /run/NetworkManager/devices/*
        printf "[DHCPv4]\nKeepMaster=yes\n" >>/run/systemd/network/lab.network
        echo KeepMaster=yes >/run/systemd/network/lab.network.d/keep.conf'
    check_b '.warnings | length == 1' # networkd ignores both of those
    on b sh -c 'printf "\357\273\277[Network]\r\nKeepMaster = yes\r\n" \
        >/run/systemd/network/lab.network.d/keep.conf'
    check_b '.warnings == []'
    # Drop-ins apply by name, whatever their folder, and one in /etc hides its namesakes.
    with_drop_in early.conf KeepMaster=no '.warnings == []'
    with_drop_in late.conf KeepMaster=no '.warnings | length == 1'
    with_drop_in keep.conf DHCP=no '.warnings | length == 1'
}

# The start, and the socket

# from_a ARGUMENT...: runs spinney with a's moved socket.
from_a() {
    on a spinney --socket "$FOLDER/sock" "$@"
}

# start_a: by hand, since the lab would look for the usual socket.
start_a() {
    on a sh -c "umask 077; $BUILD/spinneyd -c $CONFIG >/run/spinney/log 2>&1 &
        echo \$! >/run/spinney/pid"
    await from_a wait --routers 3
}

serves_metrics() {
    on a curl --silent --noproxy '*' --max-time 10 'http://192.0.2.7:9464/metrics' | grep '^spinney_routers'
}

a_metrics_address_may_come_late() {
    logged a 'warning: this machine does not have the address 192.0.2.7 yet'
    on a ip address add 192.0.2.7/32 dev lo
    serves_metrics
}

a_wiped_socket_comes_back() {
    on a rm -r "${FOLDER%/*}"
    await from_a show status
    logged a "warning: $FOLDER/sock was removed, and has been made again"
    expect_equal modes "755 755 660" "$(on a stat -c %a "${FOLDER%/*}" "$FOLDER" "$FOLDER/sock" | xargs)"
    expect_equal group "$group" "$(on a stat -c %G "$FOLDER/sock")"
}

a_restart_straight_after_a_wipe_is_graceful() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on a sh -c 'pid=$(cat /run/spinney/pid); kill -STOP "$pid"; rm -r "$0"
        kill -TERM "$pid"; kill -CONT "$pid"; timeout 60 tail --pid "$pid" -s 0.01 -f /dev/null' "$FOLDER"
    start_a
    logged a 'adopted the forwarding state'
}

a_file_in_the_way_of_the_socket_is_left_alone() {
    on a sh -c "echo precious >$FOLDER/new && mv $FOLDER/new $FOLDER/sock"
    reload_by_signal a
    await logged a 'error: cannot restore the control socket: .* is not a socket'
    stop_for_restart a
    expect_equal file precious "$(on a cat "$FOLDER/sock")"
}

network_up --tree mst
a_sound_host_gets_no_warning
a_warning_is_logged_once_and_ends
managers_of_ports_are_found

group=daemon
on a chgrp "$group" /run/spinney/log 2>/dev/null || group=root # a user namespace has no other
stop_for_restart a
edit a "/^socket:/d; 1i socket: $FOLDER/sock\nsocket-group: $group\nmetrics: 192.0.2.7:9464"
start_a
a_metrics_address_may_come_late
a_wiped_socket_comes_back
a_restart_straight_after_a_wipe_is_graceful
a_file_in_the_way_of_the_socket_is_left_alone
