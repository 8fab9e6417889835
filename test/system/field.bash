# shellcheck shell=bash
# Faults that operators of bridges and routing daemons meet, played on real daemons. A script here
# defines scenarios and ends with `play SCENARIO...`, which runs them once for each forwarder.
#
# A scenario must be *safe* (no broadcast circulates, which `measure` checks) and end *whole* (every
# router gets each broadcast once). Most use this network:
#
#     a --1-- b         Ports are eth1, eth2 and so on, in the order of LINKS.
#     |       |         The shared tree leaves out d-a, and no tree uses the second c-d.
#     9       2
#     |       |
#     d ==3== c --1-- e
#         99
#
# `make test` plays each fault a few times. `make field` sets FIELD=full, for the full counts and
# every kind of tree. SETUPS and SCENARIOS pick some.

# shellcheck source=test/system/operations.bash
source test/system/operations.bash

readonly LINKS=('a b 1' 'b c 2' 'c d 3' 'd a 9' 'c e 1' 'c d 99')
readonly HELLO_MS=50 WATCH='--interval 3'
readonly FORWARDER=${SETUP:+${SETUP%/*}} TREE=${SETUP:+${SETUP#*/}}
routers=() # of the lab that stands
RANDOM=1

# brief_or_full BRIEF FULL: prints the one that applies.
brief_or_full() {
    if [[ ${FIELD-} == full ]]; then echo "$2"; else echo "$1"; fi
}

# network_up LINK... [-- OPTION...]: the timers leave room for a busy machine.
network_up() {
    local links=()
    while (($#)) && [[ $1 != -- ]]; do
        links+=("$1")
        shift
    done
    printf '%s\n' "${links[@]}" >"$scratch/field.edges"
    mapfile -t routers < <(cut -d ' ' -f 1,2 "$scratch/field.edges" | tr ' ' '\n' | sort -u)
    lab_up "$scratch/field.edges" --forwarder "$FORWARDER" --tree "$TREE" \
        --config "hello-ms: $HELLO_MS, dead-ms: 700" "${@:2}"
}

# shellcheck disable=SC2120 # the options are optional
field_up() {
    network_up "${LINKS[@]}" -- "$@"
}

# each_router STEP: does such a step, as 'restart', to all routers at once, and does not wait.
each_router() {
    lab_do --no-wait "${routers[@]/#/$1: }"
}

# pause MOST_MS: for a random time. It spaces faults out, and never stands in for an event.
pause() {
    sleep "$((RANDOM % ($1 + 1)))e-3"
}

# port_is ROUTER PORT FILTER: whether the jq filter is true of that entry of `show ports`.
port_is() {
    shows "$1" ports ".[] | select(.name == \"$2\") | $3"
}

# left_out ROUTER PORT REASON: waits until the port is closed for that reason.
left_out() {
    await port_is "$1" "$2" ".reason == \"$3\" and .neighbor == null and (.forwarding | not)"
}

in_use() {
    await port_is "$1" "$2" .forwarding
}

whole() {
    await delivers_once "${routers[@]}"
}

# settled_and_whole [STEP]...
# shellcheck disable=SC2120
settled_and_whole() {
    lab_do "$@"
    whole
}

# counter ROUTER PATH: such as .router.epochs
counter() {
    show "$1" counters | jq "$2"
}

# idle_for HELLOS: a time in which something must not happen.
idle_for() {
    sleep "$(($1 * HELLO_MS))e-3"
}

activity() {
    local router
    for router in "${routers[@]}"; do
        show "$router" counters
    done | jq --compact-output '[.router.epochs, .router.messages_sent, .ports[].adjacencies_lost]'
}

# No adjacency ends and only hellos are sent: for two dead intervals, or longer than damping lasts.
steady() {
    await stays_quiet
}

stays_quiet() {
    local before
    before=$(activity)
    idle_for "$(brief_or_full 28 120)"
    diff - <(activity) <<<"$before"
}

# of_daemon ROUTER SHELL-COMMAND: runs it in the daemon's folder of /proc.
of_daemon() {
    on "$1" sh -c "cd /proc/\$(cat /run/spinney/pid) && $2"
}

play_here() {
    local scenario
    for scenario; do
        echo "at $SECONDS s: $scenario"
        "$scenario"
    done
}

# play SCENARIO...: three set-ups run side by side, since they mostly wait.
play() {
    if [[ -n ${SETUP-} ]]; then
        # shellcheck disable=SC2086 # one word for each scenario
        play_here ${SCENARIOS:-$*}
        return
    fi
    need_namespaces

    local setups='bridge/mst tc/min-hop dpdk/arborescence'
    setups=${SETUPS:-$(brief_or_full "$setups" "$setups tc/mst dpdk/mst tc/arborescence")}
    # shellcheck disable=SC2016 # for the shell that xargs starts
    xargs --max-procs 3 --max-args 1 bash -c \
        'set -o pipefail; SETUP=$1 "$0" 2>&1 | sed -u "s|^|$1: |"' "$0" <<<"$setups"
}
