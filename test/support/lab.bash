# shellcheck shell=bash
# For tests that run real daemons. Source it; a test then stops at its first failing command, shows
# the state of its lab, and leaves nothing behind.
#
#     lab_up ring:4 --forwarder tc
#     measure lab_do 'restart: r1'
#     expect_json "$measured" '.lost == 0'
#     on r1 ping -c 1 10.1.0.3

set -eEuo pipefail

BUILD=$(realpath "${BUILD:-build}")
readonly LAB=$BUILD/spinney-lab
readonly SHARED=../shared/topologies
# shellcheck disable=SC2034 # for the tests
readonly CONFIG=/run/spinney/spinney.yaml SOCKET=/run/spinney/spinney.sock # on each router
export SPINNEY_LAB=test-$$

scratch=$(mktemp -d) # for the test's own files
measured=            # the JSON of the last `measure`
report=              # the JSON of the last `drill`

fail() {
    echo "FAILED at ${BASH_SOURCE[-1]}:${BASH_LINENO[-2]}: $*" >&2
    exit 1
}

skip() {
    echo "$*"
    exit 77
}

need_shared() {
    [[ -d $SHARED ]] || skip "$SHARED is absent"
}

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

# await COMMAND...: repeats the command until it succeeds, for at most $PATIENCE seconds.
await() {
    local deadline=$((SECONDS + ${PATIENCE:-60}))
    until "$@" >"$scratch/await" 2>&1; do
        ((SECONDS < deadline)) || fail "waited in vain for: $*"$'\n'"$(<"$scratch/await")"
        sleep 0.05
    done
}

# shows ROUTER WHAT FILTER: whether `spinney show WHAT` makes the jq filter true.
shows() {
    on "$1" spinney show "$2" --json | jq --exit-status "$3" >/dev/null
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

# expect_json JSON FILTER [JQ OPTION]...
expect_json() {
    [[ -n $1 && $(jq "${@:3}" "$2" <<<"$1") == true ]] ||
        fail "expected $2 of: $(jq -c . <<<"$1" | head -c 20000)"
}

# expect_status STATUS PATTERN COMMAND...: the command exits so, and says what the pattern matches.
expect_status() {
    local status=0
    "${@:3}" >"$scratch/said" 2>&1 || status=$?
    if ((status != $1)) || ! grep -Eq -- "$2" "$scratch/said"; then
        fail "expected status $1 and '$2' from ${*:3}, but got $status: $(<"$scratch/said")"
    fi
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
    # shellcheck disable=SC2034 # for the tests
    measured=$(<"$scratch/watch.out")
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
    on_cables sh -c 'for site in /run/lab/r*; do
        echo "=== $(grep ^name: "$site/spinney.yaml")"
        for what in status ports; do
            timeout 2 spinney --socket "$site/spinney.sock" show "$what"
        done
        tail -n 20 "$site/log"
    done' 2>&1
}

lab_finish() {
    local status=$?
    trap - ERR
    if ((status != 0 && status != 77)) && on_cables true 2>/dev/null; then
        lab_dump >&2 || true
    fi
    lab_down || true
    rm -rf "$scratch"
    exit "$status"
}

trap 'echo "FAILED at ${BASH_SOURCE[0]}:$LINENO: $BASH_COMMAND" >&2' ERR
trap lab_finish EXIT
