# shellcheck shell=bash
# For tests that run real daemons, in a lab. It adds to check.bash. A test that fails shows the
# state of its lab, and every test removes it.
#
#     lab_up ring:4 --forwarder tc
#     lossless lab_do 'restart: r1'
#     shows r1 status .converged
#     await pings r1 10.1.0.3

# shellcheck source=test/support/check.bash
source test/support/check.bash

# shellcheck disable=SC2034 # for the tests
readonly CONFIG=/run/spinney/spinney.yaml SOCKET=/run/spinney/spinney.sock # on each router
# In a log, the alarms for which only a fault of the data path is a cause
readonly FALSE_ALARM='alarm (data-path|loop|forwarder)\b'
export SPINNEY_LAB=test-$$

measured= # the JSON of the last `measure`
report=   # the JSON of the last `drill`

need_namespaces() {
    unshare --net --mount --pid --fork true 2>/dev/null ||
        unshare --map-root-user --net --mount --pid --fork true 2>/dev/null ||
        skip "neither root nor user namespaces"
}

# lab_up NETWORK [OPTION]...: replaces the test's lab, and waits until the routers agree.
lab_up() {
    need_namespaces
    lab_down
    "$LAB" up --owner $$ "$@"
}

lab_down() {
    "$LAB" down 2>/dev/null
}

# lab_do [STEP]... [--no-wait]: does steps of a drill, such as 'cut: [r1, r2]', and waits until the
# routers have settled. With no step it only waits.
lab_do() {
    "$LAB" 'do' "$@"
}

# on ROUTER COMMAND...: there, /run/spinney holds spinney.yaml, spinney.sock, log and pid.
on() {
    "$LAB" exec "$1" -- "${@:2}"
}

# on_cables COMMAND...: the far end of port ethP of the Nth router is called rN-ethP there.
on_cables() {
    "$LAB" exec --cables -- "$@"
}

# wrap_daemon <<<SCRIPT: makes $scratch/wrapper, for --daemon. It runs the script and then spinneyd.
wrap_daemon() {
    printf '#!/bin/sh\n%s\nexec "%s" "$@"\n' "$(cat)" "$BUILD/spinneyd" >"$scratch/wrapper"
    chmod +x "$scratch/wrapper"
}

# show ROUTER WHAT: prints the JSON of `spinney show WHAT`.
show() {
    on "$1" spinney show "$2" --json
}

# shows ROUTER WHAT FILTER: whether that JSON makes the jq filter true.
shows() {
    show "$1" "$2" | jq --exit-status "$3" >/dev/null
}

# logged ROUTER PATTERN
logged() {
    on "$1" grep -Eq -- "$2" /run/spinney/log
}

# Prints each such alarm that a router of the lab has ever raised, even if it has cleared.
false_alarms() {
    on_cables sh -c 'grep -H . /run/lab/r*/log' | { grep -E "$FALSE_ALARM" || true; }
}

expect_no_false_alarm() {
    expect_equal "false alarms" "" "$(false_alarms)"
}

# edit ROUTER SED-SCRIPT: changes its configuration file.
edit() {
    on "$1" sed -i "$2" "$CONFIG"
}

# use_devices ROUTER [ARGUMENTS]: turns each port ethN into a device on that interface, called wanN.
use_devices() {
    on "$1" sed -Ei "s/^  eth([0-9]+): \{/  wan\1: {device: \"net_af_packet\1,iface=eth\1${2-}\", /" "$CONFIG"
}

# pings ROUTER PING-ARGUMENT...
pings() {
    on "$1" ping -q -c 1 -W 1 "${@:2}"
}

# delivers_once SOURCE...: whether every router gets each of a few broadcasts from those, and once.
delivers_once() {
    local IFS=,
    "$LAB" watch --for 0.05 --interval 10 --sources "$*" --json |
        jq --exit-status '., (.sent > 0 and .lost == 0 and .duplicates == 0)'
}

# measure COMMAND...: runs the command, which may be a function, under numbered broadcasts. Sets
# $measured to JSON with sent, lost, duplicates and outage_ms, and fails on a loop. Routers that
# lab_do parts or halts do not count. $WATCH may hold more options for `spinney-lab watch`.
measure() {
    local input output line watcher
    rm -f "$scratch"/watch.*
    mkfifo "$scratch/watch.in" "$scratch/watch.err"
    # shellcheck disable=SC2086 # one word for each option
    "$LAB" watch --json ${WATCH-} <"$scratch/watch.in" >"$scratch/watch.out" 2>"$scratch/watch.err" &
    watcher=$!
    exec {input}>"$scratch/watch.in" {output}<"$scratch/watch.err"
    read -r line <&"$output"
    [[ $line == Sending* ]] || fail "$line"

    "$@"

    (echo >&"$input") || true # it has ended by itself if there was a loop
    line=$(cat <&"$output")
    exec {input}>&- {output}<&-
    wait "$watcher" || fail "$line"
    measured=$(<"$scratch/watch.out")
}

# lossless COMMAND...: no broadcast is lost or doubled while it runs.
lossless() {
    measure "$@"
    expect_json "$measured" '.sent > 0 and .lost == 0 and .duplicates == 0'
}

# drill [OPTION]... <<<DRILL: plays a drill that must pass, and sets $report to its JSON.
drill() {
    [[ " $* " == *" --sim "* ]] || need_namespaces
    cat >"$scratch/drill.yaml"
    rm -rf "$scratch/kept"
    # shellcheck disable=SC2034 # for the tests
    report=$("$LAB" drill "$scratch/drill.yaml" --json --keep "$scratch/kept" "$@") || {
        tail -n 20 "$scratch"/kept/*.log >&2
        fail "the drill failed: $*"
    }
}

lab_dump() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on_cables sh -c 'for folder in /run/lab/r*; do
        [ -e "$folder/spinney.yaml" ] || continue # a switch or a host
        echo "=== $(grep ^name: "$folder/spinney.yaml")"
        for what in status ports access; do
            timeout 2 spinney --socket "$folder/spinney.sock" show "$what"
        done
        tail -n 20 "$folder/log"
    done' 2>&1
}

lab_finish() {
    if (($1 != 0 && $1 != 77)) && on_cables true 2>/dev/null; then
        lab_dump >&2
    fi
    lab_down
}

at_exit lab_finish
