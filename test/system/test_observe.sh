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

the_network_is_shown() {
    local drawn=('The links that carry a broadcast, with a total weight of 14:' '  10.0.0.5 e'
        '  `- 10.0.0.3 c (2)' '     |- 10.0.0.2 b (4)' '     |  `- 10.0.0.1 a (2)' '     `- 10.0.0.4 d (6)')
    await on a spinney health
    expect_status 0 '^remark: .*\(c\) eth3 and .*\(e\) eth1 has no spare' on a spinney health
    expect_status 0 '^10.0.0.3 +10.0.0.4 +99 .* c +eth4 +d +eth3$' on a spinney show topology
    diff <(printf '%s\n' "${drawn[@]}") <(on a spinney show trees --source e)
    expect_json "$(on a spinney trace 10.0.0.4 --json)" '.arrives and
        (.hops | map([.out, .to_name, .in, .arrives])) ==
        [["eth1", "b", "eth1", true], ["eth2", "c", "eth1", true], ["eth2", "d", "eth1", true]]'
    expect_status 2 "unknown router 'ee'; did you mean 'e'" on a spinney trace ee
    expect_status 2 'no router has the id 10.0.0.9' on a spinney trace 10.0.0.9
    expect_status 2 'is this router' on a spinney trace a
    # shellcheck disable=SC2016 # for the shell in the lab
    expect_status 0 '^10.0.0.1 .* 10.0.0.5 a b c d e$' on a bash -c 'source "$0"
        COMP_WORDS=(spinney trace "") COMP_CWORD=2; _spinney spinney ""; echo "${COMPREPLY[*]}"
        ' "$PWD/config/packaging/completion.bash"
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
    ! grep 'HELP.*show counters' "$scratch/metrics" || fail "a counter has no help of its own"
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
    expect_json "$(ask '{"command": "start"}')" '.status == 2 and (.error | test("stop") | not)'
    expect_json "$(ask '{"command": "forget", "router": ""}')" '.status == 2'
    expect_json "$(ask '{"command": "forget", "other": "a"}')" '.status == 2'
    expect_json "$(ask '{"command": "health", "seconds": -1}')" '.status == 2'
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

# faults_are ROUTER JSON: the kind of each, and the names of its routers.
faults_are() {
    local health
    health=$(on "$1" spinney health --json) || true
    jq --exit-status "[.faults[] | [.kind, .routers[].name]] == $2" <<<"$health" ||
        { echo "$health" && false; }
}

losses_are_remembered_until_forgotten() {
    expect_status 1 'is not lost' on a spinney forget e
    expect_status 1 'no link between .* is known to be lost' on a spinney forget a d
    expect_status 2 'no router, present or lost, has the id' on a spinney forget 10.0.0.9
    lab_do 'kill: e' 'cut: [a, d]'
    await has_event '.event == "link-lost" and .from_name == "a" and .to_port == "eth2"'
    await logged c 'warning: link lost: 10.0.0.1 \(a\) eth2 to 10.0.0.4 \(d\) eth2$'
    await has_event '.event == "router-lost" and .name == "e"'
    await logged a 'warning: router lost: 10.0.0.5 \(e\)$'
    ! logged a 'link lost: .*\(e\)' || fail "the link of a lost router was logged"
    expect_status 1 '^lost-router: 10.0.0.5 \(e\) is lost: .*; since 20' on a spinney health
    expect_status 1 '\(e\) is not in the network' on a spinney trace e
    http a /metrics >"$scratch/metrics"
    grep -qx 'spinney_healthy 0' "$scratch/metrics"
    grep -q '^spinney_fault_start_time_seconds{kind="lost-router",.*name="e",.*} [1-9]' "$scratch/metrics"

    lab_do 'restart: a'
    await faults_are a '[["lost-router", "e"], ["lost-link", "a", "d"]]'
    on b spinney forget d a
    await faults_are a '[["lost-router", "e"]]'
    on d spinney forget e
    lab_do 'restart: c'
    await faults_are a '[]'
    await has_event '.event == "forget" and .neighbor == "10.0.0.4" and .other == "10.0.0.1"'
}

odd_names_stay_text() {
    edit a 's/^name: .*/name: "x\\"\\\\y"/'
    on a spinney reload
    http a /metrics | grep -F 'name="x\"\\y",'
}

systemd_is_notified() {
    on e socat -u UNIX-RECV:/run/spinney/notify - >"$scratch/notices" || true &
    await on e test -S /run/spinney/notify
    on e env NOTIFY_SOCKET=/run/spinney/notify WATCHDOG_USEC=200000 \
        "$BUILD/spinneyd" -c "$CONFIG" 2>/dev/null &
    await grep -q '^WATCHDOG_USEC=200000READY=1WATCHDOG=1WATCHDOG=1' "$scratch/notices"
    on e spinney stop
    wait $!
    await grep -q 'STOPPING=1' "$scratch/notices"
}

SETTINGS='metrics: 9464' network_up
state_is_shown
the_network_is_shown
privileges_are_few
lossless same_epoch stall_clients
bad_requests_get_an_answer
events_are_streamed
losses_are_remembered_until_forgotten
systemd_is_notified
odd_names_stay_text
