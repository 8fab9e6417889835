#!/bin/bash
# Hellos go on while a daemon waits in a call, and end when its loop is dead. test_netlink_lock.sh
# has the kernel's real lock, and test_field_daemons.sh a daemon that is frozen.
source test/support/scenario.bash

LINKS='a b 1'
readonly NOTICES_PER_DEAD_INTERVAL=14 # at one each 50 ms, which is a quarter of WATCHDOG_USEC

# b also reports to a watchdog, as it does under systemd.
watched_network_up() {
    wrap_daemon <<END
grep -qx 'name: b' $CONFIG && export NOTIFY_SOCKET=/run/spinney/notify WATCHDOG_USEC=200000 \\
    LD_PRELOAD='${INJECT}_preload.so'
END
    network_up --daemon "$scratch/wrapper"
    on b setsid --fork socat -u UNIX-RECV:/run/spinney/notify - >"$scratch/notices" 2>/dev/null
    await notices_reach 1
}

notices() {
    grep -o WATCHDOG=1 "$scratch/notices" | wc -l
}

notices_reach() {
    (($(notices) >= $1))
}

lost_no_neighbour() {
    shows "$1" counters 'all(.ports[]; .adjacencies_lost == 0)'
}

# block_in_a_reload PORT: b asks the kernel about that new port, and gets no answer.
block_in_a_reload() {
    inject b blocked
    edit b "\$a\\  $1:"
    reload_by_signal b
}

expect_the_watchdog_to_starve() {
    local before
    before=$(notices)
    idle_for 4
    expect_equal "notices to the watchdog" "$before" "$(notices)"
}

a_blocked_daemon_keeps_its_neighbour() {
    watched_network_up
    block_in_a_reload eth8
    PATIENCE=5 await notices_reach $(($(notices) + 2 * NOTICES_PER_DEAD_INTERVAL))
    stop_injecting b
    await logged b "was held up for .* waiting for the kernel's netlink"
    lost_no_neighbour a
    lost_no_neighbour b
}

# The reload has made blocking calls by the time that it logs, so the keepalive thread is awake.
a_spinning_daemon_falls_silent() {
    inject b spin
    reload_by_signal b
    PATIENCE=5 await_closed a eth1 silent
    expect_the_watchdog_to_starve
    stop_injecting b
    expect_recovery
}

a_call_that_never_returns_ends_the_hellos() {
    is_long || return 0
    local began=$SECONDS
    block_in_a_reload eth9
    PATIENCE=15 await_closed a eth1 silent
    ((SECONDS - began >= 10)) || fail "the hellos ended after $((SECONDS - began)) s"
    logged b 'after 10 s; no more hellos are sent'
    expect_the_watchdog_to_starve
    stop_injecting b
    expect_recovery
}

# Closing a device takes longer than such an interval, so hellos are tried on it meanwhile.
a_device_is_unplugged_between_hellos() {
    network_up --no-start
    edit a 's/^hello-ms: .*/hello-ms: 3/'
    use_devices a
    lab_do --no-wait 'start: a' 'start: b'
    await_forwarding a wan1
    on a ip link delete eth1
    PATIENCE=5 await_closed a wan1 missing
}

is_long || SETUPS=${SETUPS:-bridge/mst}
play a_blocked_daemon_keeps_its_neighbour a_spinning_daemon_falls_silent \
    a_call_that_never_returns_ends_the_hellos a_device_is_unplugged_between_hellos
