#!/bin/bash
# The machine under a daemon: what is missing at the start, and what is taken away later.
source test/support/scenario.bash

LINKS='a b 1, b c 1'
readonly FOLDER=/run/elsewhere/of-a # unlike the lab's own, it is not a mount point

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
group=daemon
on a chgrp "$group" /run/spinney/log 2>/dev/null || group=root # a user namespace has no other
stop_for_restart a
edit a "/^socket:/d; 1i socket: $FOLDER/sock\nsocket-group: $group\nmetrics: 192.0.2.7:9464"
start_a
a_metrics_address_may_come_late
a_wiped_socket_comes_back
a_restart_straight_after_a_wipe_is_graceful
a_file_in_the_way_of_the_socket_is_left_alone
