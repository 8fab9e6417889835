# shellcheck shell=bash
# For tests that put faults on real daemons. It adds to lab.bash. A scenario is a function, and
# `play` runs scenarios once for each forwarder:
#
#     a_cut_is_survived() {
#         network_up
#         measure expect_recovery 'cut: [a, b]'
#     }
#     play a_cut_is_survived
#
# A fault is a step of a drill wherever the lab has one, and `inject` makes a daemon's own calls
# fail. No broadcast may loop meanwhile, which `measure` checks, and afterwards every router must
# get each broadcast once, which `expect_recovery` checks.

# shellcheck source=test/support/lab.bash
source test/support/lab.bash

#     a --1-- b         The network, unless a test names another. Each router's ports are eth1,
#     |       |         eth2 and so on, in the order of these links. The shared tree leaves out
#     9       2         d-a, and no tree uses the second c-d.
#     |       |
#     d ==3== c --1-- e
#         99
LINKS='a b 1, b c 2, c d 3, d a 9, c e 1, c d 99'
SETTINGS=

readonly HELLO_MS=50 DEAD_MS=700 # which leaves room for a busy machine
readonly FORWARDER=${SETUP:+${SETUP%/*}} TREE=${SETUP:+${SETUP#*/}} # empty outside `play`
readonly INJECT=$BUILD/test/system/inject
routers=() # of the network that is up, in the order of their ids
RANDOM=1

# Playing

# play SCENARIO...: runs this script again for each FORWARDER/TREE of $SETUPS, three side by side
# since they mostly wait. There it runs the scenarios in order, or only those of $SCENARIOS.
play() {
    local scenario setups='bridge/mst tc/min-hop dpdk/arborescence'
    if [[ -n ${SETUP-} ]]; then
        WATCH=${WATCH:---interval 3}
        [[ -z ${SCENARIOS-} ]] || network_up # some expect the network of the one before
        for scenario in ${SCENARIOS:-$*}; do
            echo "at $SECONDS s: $scenario"
            "$scenario"
        done
        return
    fi

    need_namespaces
    setups=${SETUPS:-$(short_or_long "$setups" "$setups tc/mst dpdk/mst tc/arborescence")}
    [[ $setups == */* ]] || fail "expected set-ups such as tc/mst, not '$setups'"
    # shellcheck disable=SC2016 # for the shell that xargs starts
    xargs --max-procs 3 --max-args 1 bash -c \
        'set -o pipefail; SETUP=$1 "$0" 2>&1 | sed -u "s|^|$1: |"' "$0" <<<"$setups"
}

# network_up [OPTION]...: replaces the lab with one of $LINKS, whose routers also have $SETTINGS.
# shellcheck disable=SC2120 # the options are optional
network_up() {
    echo "${LINKS//, /$'\n'}" >"$scratch/network.edges"
    mapfile -t routers < <(awk '!seen[$1]++ {print $1} !seen[$2]++ {print $2}' "$scratch/network.edges")
    lab_up "$scratch/network.edges" ${SETUP:+--forwarder "$FORWARDER" --tree "$TREE"} \
        --config "hello-ms: $HELLO_MS, dead-ms: $DEAD_MS${SETTINGS:+, $SETTINGS}" "$@"
}

# pause MOST_MS: for a random time. It spaces faults out, and never stands in for an event.
pause() {
    sleep "$((RANDOM % ($1 + 1)))e-3"
}

# idle_for HELLOS: a time in which something must not happen.
idle_for() {
    sleep "$(($1 * HELLO_MS))e-3"
}

# Faults for which the lab has no step

# reload_by_signal ROUTER: unlike `spinney reload`, it needs no answer from the daemon.
reload_by_signal() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on "$1" sh -c 'kill -HUP "$(cat /run/spinney/pid)"'
}

# stop_for_restart ROUTER: the first half of a `restart` step. The daemon hands over and ends.
stop_for_restart() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on "$1" sh -c 'pid=$(cat /run/spinney/pid)
        kill -TERM "$pid" && timeout 60 tail --pid "$pid" -s 0.01 -f /dev/null'
    on "$1" test ! -e "$SOCKET"
}

# stall_worker ROUTER [--busy]: stops its first DPDK worker until `resume_worker`: while it sleeps,
# or with --busy in the middle of forwarding a frame.
stall_worker() {
    local line
    rm -f "$scratch"/stall.*
    mkfifo "$scratch/stall.in" "$scratch/stall.out"
    on "$1" "$BUILD/test/system/stall_thread" spn-worker0 "${@:2}" <"$scratch/stall.in" >"$scratch/stall.out" &
    staller=$!
    exec {stall}>"$scratch/stall.in"
    read -r line <"$scratch/stall.out"
    [[ $line == stalled ]] || fail "$line"
}

resume_worker() {
    (echo >&"$stall") || true # it has ended by itself if the daemon has
    exec {stall}>&-
    wait "$staller"
}

# network_up_with_injector: `inject` then works on each daemon.
network_up_with_injector() {
    wrap_daemon <<<"export LD_PRELOAD='${INJECT}_preload.so'"
    network_up --daemon "$scratch/wrapper"
}

# inject ROUTER FAULT... [OPTION]...: makes the daemon's calls fail, as `inject --help` describes.
# Its log starts afresh.
inject() {
    on "$1" sh -c ': >/run/spinney/log; exec "$@"' sh "$INJECT" "${@:2}"
}

# stop_injecting ROUTER: sets $chances to the calls that could have failed, and $failures to those
# that did.
stop_injecting() {
    # shellcheck disable=SC2034 # for the tests
    read -r failures chances < <(on "$1" "$INJECT")
}

# Checks

await_delivery() {
    await delivers_once "${routers[@]}"
}

# expect_recovery [STEP]...: after those steps the routers agree, and every broadcast arrives once.
# shellcheck disable=SC2120 # the steps are optional
expect_recovery() {
    lab_do "$@"
    await_delivery
}

# port_is ROUTER PORT FILTER: whether the jq filter is true of that entry of `show ports`.
port_is() {
    shows "$1" ports ".[] | select(.name == \"$2\") | $3"
}

# await_closed ROUTER PORT REASON: the port has no neighbour, and gives that reason.
await_closed() {
    await port_is "$1" "$2" ".reason == \"$3\" and .neighbor == null and (.forwarding | not)"
}

# await_forwarding ROUTER PORT
await_forwarding() {
    await port_is "$1" "$2" .forwarding
}

# counter ROUTER PATH: prints one, such as .router.epochs.
counter() {
    show "$1" counters | jq "$2"
}

# Prints the counters that stand still while the routers send only hellos.
activity() {
    local router
    for router in "${routers[@]}"; do
        show "$router" counters
    done | jq --compact-output '[.router.epochs, .router.messages_sent, .ports[].adjacencies_lost]'
}

# Whether there is no activity for two dead intervals, or in a long run for longer than damping lasts.
stays_quiet() {
    local before
    before=$(activity)
    idle_for "$(short_or_long 28 120)"
    diff - <(activity) <<<"$before"
}

# same_epoch COMMAND...: no router starts an epoch while it runs.
same_epoch() {
    local before
    before=$(show a status | jq .epoch)
    "$@"
    on a spinney wait --routers "${#routers[@]}"
    expect_json "$(show a status)" ".epoch == $before"
}
