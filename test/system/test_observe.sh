#!/bin/bash
# What a running daemon shows of itself, and that looking cannot disturb it.
source test/support/scenario.bash

state_is_shown() {
    expect_json "$(show a status)" '.router_id == "10.0.0.1" and .converged and .routers == 5 and
        .leader == "10.0.0.5" and .alarms == [] and .epoch > 0'
    await shows a ports 'map([.name, .neighbor, .neighbor_name, .forwarding, .reason]) ==
        [["eth1", "10.0.0.2", "b", true, null], ["eth2", "10.0.0.4", "d", false, "not-in-tree"]]'
    expect_json "$(show c trees)" 'map([.root, .out]) == [[null, ["eth1", "eth2", "eth3"]]]'
    expect_json "$(show e topology)" '[.links[] | select(.in_tree) | .cost] | sort == [1, 1, 2, 3]'
    expect_status 0 '^eth2 +10.0.0.4 +d +9 +no +not-in-tree' on a spinney show ports
    expect_status 0 '^Routers +5$' on a spinney show status
    expect_status 0 '^Shared tree on +eth1$' on a spinney show trees
    expect_status 0 '^malformed +0 +0$' on a spinney show counters
    expect_status 0 '^10.0.0.1 +10.0.0.4 +9 +9 +no' on a spinney show topology
    expect_status 0 '"10.0.0.1" -- "10.0.0.4" .*dashed' on a spinney show topology --dot
    expect_status 1 'has 5 of 6 routers' on a spinney wait --routers 6 --timeout 1
}

# http ROUTER PATH
http() {
    printf 'GET %s HTTP/1.1\r\nHost: x\r\n\r\n' "$2" | on "$1" socat -t 60 - TCP:127.0.0.1:9464
}

metrics_are_served_on_loopback() {
    local sample='^spinney_[a-z_]+(\{[a-z_]+="[^"]*"(,[a-z_]+="[^"]*")*\})? [0-9]+$'
    http a /metrics | sed '1,/^\r$/d' >"$scratch/metrics"
    grep -qx 'spinney_routers 5' "$scratch/metrics"
    grep -qx 'spinney_port_forwarding{port="eth1"} 1' "$scratch/metrics"
    grep -qx 'spinney_port_closed{port="eth2",reason="not-in-tree"} 1' "$scratch/metrics"
    grep -q '^spinney_port_frames_sent_total{port="eth1"} [1-9]' "$scratch/metrics"
    ! grep -Ev -e '^# (HELP|TYPE) ' -e "$sample" "$scratch/metrics" || fail "a bad line"
    expect_status 0 '404 Not Found' http a /
    [[ $(on a ss -Hltn | awk '{ print $4 }') == 127.0.0.1:9464 ]]
}

privileges_are_few() {
    local pid
    pid=$(show a status | jq .pid)
    # CAP_NET_ADMIN and CAP_NET_RAW. DPDK's helper thread keeps CAP_BPF as well.
    on a grep -q '^CapPrm:.0000000000003000' "/proc/$pid/status"
    on a sh -c "! grep -h ^CapPrm /proc/$pid/task/*/status | grep -v '000000[08]000003000$'"
    [[ $(on a stat -c %a "$SOCKET") == 660 ]]
}

ask() {
    on a socat -t 60 - "UNIX:$SOCKET" <<<"$1"
}

bad_requests_get_an_answer() {
    expect_json "$(ask 'show status')" '.status == 2'
    expect_json "$(ask '{"command": "show prots"}')" '.error | test("show ports")'
    expect_json "$(ask '{"command": "drain", "port": 1}')" '.status == 2'
    expect_json "$(ask '{"command": "drain"}')" '.error | test("no port")'
    expect_json "$(ask '{"command": "drill", "port": "eth1", "seconds": 1e99}')" '.status == 2'
}

# A reader of events that is stopped, and clients that never finish their requests.
stall_clients() {
    on a sh -c "spinney events & sleep 0.2; kill -STOP \$!
        for target in UNIX:$SOCKET TCP:127.0.0.1:9464; do
            for _ in 1 2 3; do (printf '{\"comm'; sleep 60) | socat -u - \$target & done
        done" >/dev/null 2>&1
    metrics_are_served_on_loopback
}

has_event() {
    jq --exit-status --slurp "any($1)" "$scratch/events"
}

provoke_event() {
    on b spinney drain eth1 && on b spinney undrain eth1 &&
        has_event '.event == "switch"'
}

events_are_streamed() {
    on b spinney events >"$scratch/events" 2>/dev/null || true &
    await provoke_event
    lab_do 'cut: [a, b]' 'mend: [a, b]'
    await has_event '.event == "adjacency-up" and .port == "eth1" and .neighbor == "10.0.0.1"'
    await has_event '.event == "adjacency-down" and .reason == "no-carrier"'
    expect_json "$(jq --slurp . "$scratch/events")" '(map(.monotonic_us) | . == sort) and
        all(.time | sub("\\.[0-9]{6}"; "") | fromdate - now | fabs < 600)'
}

systemd_is_notified() {
    lab_do 'kill: e'
    on e socat -u UNIX-RECV:/run/spinney/notify - >"$scratch/notices" || true &
    await on e test -S /run/spinney/notify
    on e env NOTIFY_SOCKET=/run/spinney/notify WATCHDOG_USEC=200000 \
        "$BUILD/spinneyd" -c "$CONFIG" 2>/dev/null &
    await grep -q '^READY=1WATCHDOG=1WATCHDOG=1' "$scratch/notices"
    on e spinney stop
    wait $!
    await grep -q 'STOPPING=1' "$scratch/notices"
}

SETTINGS='metrics: 9464' network_up
state_is_shown
privileges_are_few
lossless same_epoch stall_clients
bad_requests_get_an_answer
events_are_streamed
systemd_is_notified
