#!/bin/bash
# Real daemons whose allocations, netlink requests and control frames fail. `make test` plays a few
# cases on each forwarder, and the long run all. $FORWARDERS picks some, and $CASE plays only one,
# such as 'cannot_close lost'. $SAMPLE, $SEED and $FIRST shorten the sweeps.
source test/support/scenario.bash

#     e --3-- a --2-- b      The best trees leave out e-d and c-d. Draining a makes them
#      \      |       |      take both, so that a closes two ports in one plan, and
#       8     1       2      undraining makes it open two.
#        \    |       |
#         '-- d --9-- c      A link is open only if both its ends are. So it takes two routers
#                            that cannot close, such as a and b, to make a loop possible.
LINKS='a b 2, a d 1, a e 3, b c 2, c d 9, d e 8'
SETTINGS="grace-ms: 600000, metrics: 9464, key-file: $scratch/keys"
WATCH=${WATCH:---interval 10 --sources a,c}
failures=0 chances=0

# What the log calls each failure of netlink.
readonly -A CAUSES=(
    [refused]='Operation not supported'
    [unsent]='No buffer space'
    [lost]='No buffer space'
    [late]='Cannot allocate memory'
)

# both COMMAND ARGUMENT...: for a, and then for b.
both() {
    "$1" a "${@:2}" && "$1" b "${@:2}"
}

# ask_without_waiting ROUTER drain|undrain PORT|--all
ask_without_waiting() {
    expect_status 1 'stands' on "$1" spinney "$2" "$3" --timeout 0
}

# gets_reply ROUTER ROUTER: whether a ping from the one is answered by the other.
gets_reply() {
    local -A numbers=([a]=1 [b]=2 [d]=3 [e]=4 [c]=5)
    pings "$1" -W 0.2 "10.1.0.${numbers[$2]}"
}

# others_carry_on_without N: c, d and e have left out N routers, and frames pass between them.
others_carry_on_without() {
    await shows c status ".converged and .routers == 5 - $1"
    await gets_reply c e
}

# Each offence doubles the time for which a link is held out, so later tries would take a minute
# each. Routers that have held one out, and have recovered, are restarted to make them forget it.
forget_offences() {
    local router
    on_cables sh -c 'grep -q "is held out" /run/lab/r*/log' || return 0
    lab_do "${routers[@]/#/restart: }"
    for router in "${routers[@]}"; do
        on "$router" sh -c ': >/run/spinney/log; ip neighbour flush dev spn0'
    done
    await_delivery
}

# Faults that last until the test has seen the routers deal with them

no_memory() {
    both inject memory
    ask_without_waiting d drain eth1
    await both logged 'error: alarm memory'
    others_carry_on_without 2
    expect_status 1 'closed the connection' on a spinney show status
    await logged a 'out of memory.* client'
    reload_by_signal a
    await logged a 'not reloaded.*out of memory'
    both stop_injecting
    on d spinney undrain eth1
}

# cannot_close FAULT...: the last of them is what the daemon can see.
cannot_close() {
    both inject "$@"
    ask_without_waiting a drain --all
    others_carry_on_without 2
    both logged "cannot install the trees: .*${CAUSES[${*: -1}]}"
    both shows status 'any(.alarms[]; startswith("forwarder"))'
    both stop_injecting
    await both logged 'alarm forwarder has cleared'
}

# cannot_open FAULT...
cannot_open() {
    on a spinney drain --all
    lab_do
    inject a "$@"
    ask_without_waiting a undrain --all
    others_carry_on_without 1
    logged a "cannot install the trees: .*${CAUSES[${*: -1}]}"
    shows a status 'any(.alarms[]; startswith("forwarder"))'
    stop_injecting a
    await logged a 'alarm forwarder has cleared'
}

# cannot_restore_filters FAULT...: someone removes those that bring a port's frames to the daemon.
cannot_restore_filters() {
    inject a "$@"
    on a tc qdisc del dev eth3 clsact
    await logged a "error: .*${CAUSES[${*: -1}]}"
    await shows e ports '.[0].neighbor == null'
    await gets_reply e d
    stop_injecting a
}

# cannot_remove FAULT...: a reload gives up a-b at both ends, and neither end can be closed.
cannot_remove() {
    both inject "$@"
    both edit '/eth1:/d'
    both reload_by_signal
    await both logged "error: .*${CAUSES[${*: -1}]}"
    await shows c ports '.[1].forwarding'
    await gets_reply c e
    both stop_injecting
    await gets_reply b a
    both edit '/^ports:/a\  eth1: {cost: 2}'
    both reload_by_signal
}

cannot_send() {
    inject a frame
    others_carry_on_without 1
    logged a 'eth1: cannot send control frames'
    await shows a ports 'all(.[]; .forwarding | not)'
    stop_injecting a
}

# sends_in_part N: every Nth frame fails, and the trees move all the same. The lab takes a's links
# to be sound and would wait for them, but the routers may hold them out as lossy.
sends_in_part() {
    inject a frame --one-in "$1"
    on a spinney drain --all
    await_delivery
    on a spinney undrain --all
    await_delivery
    await logged a 'cannot send control frames'
    shows a counters 'any(.ports[]; .send_failures > 0)'
    stop_injecting a
}

# Sweeps. An operation is done once for each of its chances to fail. It takes the arguments of
# `inject a`, stops injecting when it is over, and judges what happened.

# chosen_chances COUNT: from $FIRST on, or else one from each of $SAMPLE equal parts, by $SEED.
chosen_chances() {
    local part
    RANDOM=${SEED:-1}
    for ((part = 0; part < ${SAMPLE:-0}; part++)); do
        echo $(((part * $1 + RANDOM % $1) / SAMPLE + 1))
    done
    [[ -v SAMPLE ]] || seq "${FIRST:-1}" "$1"
}

# sweep OPERATION FAULT [OPTION]...: a first try, in which nothing fails, counts the chances.
sweep() {
    local count first tried=0 failed=0
    "$1" "$2" --first 1000000000
    count=$chances
    ((count > 0)) || fail "$1 has no chance of $2"
    for first in $(chosen_chances "$count"); do
        echo "$* --first $first, of $count"
        "$@" --first "$first"
        [[ -v SAMPLE ]] || sleep 0.2 # a try logs two errors, and the log takes ten a second
        tried=$((tried + 1)) failed=$((failed + (failures > 0)))
    done
    echo "swept $*: $count chances, $tried tried, $failed with a failure"
    ((failed > 0)) || fail 'no call failed'
}

# try_on_a COMMAND...: it succeeds, or else a's log names the shortage and the status is 1.
try_on_a() {
    local status=0
    on a "$@" >"$scratch/answer" 2>&1 || status=$?
    ((status == 0)) && return
    ((status == 1)) || fail "status $status from $*: $(<"$scratch/answer")"
    await logged a 'error: .*([Mm]emory)'
    return 1
}

has_not_crashed() {
    ! logged a '^crashed' || fail "$(on a cat /run/spinney/log)"
}

# A router that gave up its neighbours has said why, unless the alarm was on already.
explains_losses() {
    ! logged a 'is down: fault' || logged a 'alarm (memory|forwarder)' ||
        shows a status 'any(.alarms[]; startswith("memory"))'
}

# Switchovers

# a starts the epochs.
leading() {
    forget_offences
    inject a "$@"
    try_on_a spinney drain --all || true
    try_on_a spinney undrain --all || true
    stop_injecting a
    on a spinney undrain --all >/dev/null
    expect_recovery
    explains_losses
}

# d starts them.
following() {
    forget_offences
    inject a "$@"
    on d spinney drain eth1 >/dev/null 2>&1 || true # it fails if a has no other link just then
    on d spinney undrain eth1 >/dev/null
    stop_injecting a
    expect_recovery
    explains_losses
}

# A memory alarm of an earlier case may linger.
has_switched_or_left() {
    shows c status ".epoch > $1 and .converged and .routers == 4" ||
        shows a status ".epoch > $1 and .converged and all(.alarms[]; startswith(\"memory\"))"
}

# move_the_trees drain|undrain FAULT...: b and a have each other's address for good, so that no
# ARP can put right what a bridge has learned.
move_the_trees() {
    local epoch
    forget_offences
    await gets_reply a b
    on a ip neighbour change 10.1.0.2 dev spn0 nud permanent
    on b ip neighbour change 10.1.0.1 dev spn0 nud permanent
    epoch=$(show c status | jq .epoch)
    inject a "${@:2}"
    ask_without_waiting a "$1" --all
    await has_switched_or_left "$epoch"
    await gets_reply c e
    stop_injecting a
    expect_recovery
    await gets_reply a b
    explains_losses
    both on ip neighbour flush dev spn0 nud permanent
}

closing() {
    move_the_trees drain "$@"
    on a spinney undrain --all >/dev/null
}

opening() {
    on a spinney drain --all >/dev/null
    move_the_trees undrain "$@"
}

# Requests

# inside_a COMMAND...: runs one of our functions on a, which is quicker for a sweep that needs no
# other router.
inside_a() {
    on a bash -eEuo pipefail -c "$(declare -f && declare -p scratch CAUSES CONFIG INJECT)
        on() { \"\${@:2}\"; }; $*"
}

has_spare() {
    on a spinney show ports | grep -E '^spare .* 7 .* silent'
}

# The reload adds a port. It applies whole or not at all, and the log says which.
reloading() {
    edit a '/^ports:/a\  spare: {cost: 7}'
    inject a "$@"
    on a spinney reload 2>"$scratch/answer" || (($? == 1)) || fail "$(<"$scratch/answer")"
    stop_injecting a
    if logged a 'notice: reloaded'; then
        await has_spare
    else
        # DPDK does not say why it could not make a TAP.
        logged a "error: .*(${CAUSES[$1]-[Mm]emory|cannot make a TAP})"
        [[ $(on a spinney show ports) != *spare* ]] || fail 'half applied'
    fi
    edit a '/spare:/d'
    on a spinney reload
}

# Replaces the numbers at the ends of lines, which differ from one answer to the next. So do
# the faults of a network that has only just recovered.
outline() {
    sed -E '/^spinney_fault_start/d; s/ [0-9]+(,|\r)?$/ N\1/'
}

# showing WHAT FAULT...: an answer is complete, or there is none.
showing() {
    local command=(spinney show "$1" --json)
    [[ $1 != tree ]] || command=(spinney show trees --source e --json)
    [[ $1 != health ]] || command=(spinney health --json)
    # shellcheck disable=SC2016 # for the shell in the lab
    [[ $1 != metrics ]] || command=(bash -c 'trap "" PIPE; exec <>/dev/tcp/127.0.0.1/9464
        printf "GET /metrics HTTP/1.1\r\n\r\n" >&0; answer=$(cat)
        [[ $answer == "HTTP/1.1 200"* ]] && echo "$answer"')
    [[ -f $scratch/complete.$1 ]] || on a "${command[@]}" | outline >"$scratch/complete.$1"
    inject a "${@:2}"
    ! try_on_a "${command[@]}" || outline <"$scratch/answer" | diff "$scratch/complete.$1" -
    stop_injecting a
}

show_status() { showing status "$@"; }
show_ports() { showing ports "$@"; }
show_trees() { showing trees "$@"; }
show_topology() { showing topology "$@"; }
show_counters() { showing counters "$@"; }
show_tree() { showing tree "$@"; }
show_health() { showing health "$@"; }
show_metrics() { showing metrics "$@"; }

drilling() {
    forget_offences
    inject a "$@"
    ! try_on_a spinney drill eth3 --for 0.001 --json || expect_json "$(<"$scratch/answer")" 'length == 7'
    stop_injecting a
    expect_recovery
}

# Restarts. The drain must outlive them, unless the log says why it could not.

stopping() {
    forget_offences
    on a spinney drain --all >/dev/null
    inject a "$@"
    stop_for_restart a
    has_not_crashed
    stop_injecting a
    lab_do 'start: a' --no-wait
    logged a 'error: .*[Mm]emory' || shows a status .drained
    expect_recovery
}

# The daemon either runs, or says why not and leaves all as it was for the next.
starting() {
    if on a test -S "$SOCKET" && on a spinney drain --all >/dev/null 2>&1; then
        forget_offences
        stop_for_restart a
        has_not_crashed
    fi
    inject a "$@"
    if lab_do 'start: a' --no-wait 2>/dev/null; then
        stop_injecting a
        shows a status .drained
        await shows a status '.routers == 5'
        await_delivery
    else
        stop_injecting a
        has_not_crashed
        logged a 'error: |^spinneyd: |^\[err\]'
    fi
}

# The cases

few_cases() {
    case $FORWARDER in
    bridge)
        cases=(no_memory 'cannot_close refused lost' 'cannot_remove refused'
            'sweep opening refused --times 1' 'inside_a sweep reloading memory --times 1')
        ;;
    tc)
        cases=('cannot_open unsent' 'cannot_close late' 'sends_in_part 2' 'sweep closing refused'
            'inside_a sweep show_status memory --times 1')
        ;;
    dpdk)
        cases=(no_memory 'cannot_restore_filters lost' cannot_send 'sweep following memory --times 1'
            'inside_a sweep show_metrics memory --times 1' 'sweep starting novel --times 1')
        ;;
    esac
}

all_cases() {
    cases=(no_memory cannot_send 'sends_in_part '{2,3,7}
        'cannot_restore_filters '{refused,unsent,lost,late})
    # The fast path installs its plans without netlink.
    [[ $FORWARDER == dpdk ]] || cases+=(
        cannot_{close,open,remove}' '{refused,unsent,lost,late,'refused lost','refused late'}
        'sweep '{closing,opening}' '{refused,{refused,unsent,lost,late}' --times 1'}
    )
    cases+=(
        'inside_a sweep reloading '{memory,refused,lost,late}' --times 1'
        'inside_a sweep show_'{status,ports,trees,tree,topology,counters,health,metrics}' memory --times 1'
        'sweep '{leading,following,drilling,stopping}' memory --times 1'
        'sweep starting '{novel,refused}' --times 1'
    )
}

failing_calls_are_survived() {
    local case cases=("${CASE-}")
    [[ -v CASE ]] || "$(short_or_long few_cases all_cases)"

    "$BUILD/spinney" keygen >"$scratch/keys"
    network_up_with_injector
    # For reloads to add as a port. It leads nowhere.
    on a ip -batch - <<<$'link add spare up type veth peer name nowhere\nlink set nowhere up'
    for case in "${cases[@]}"; do
        echo "at $SECONDS s: $case"
        forget_offences
        # shellcheck disable=SC2086 # a function and its arguments
        measure $case
        [[ $case != *starting* ]] || lab_do 'start: a' --no-wait # its last start may have failed
        on a spinney undrain --all >/dev/null
        expect_recovery
    done
}

is_long || [[ -v CASE ]] || export SAMPLE=${SAMPLE:-2}
SETUPS=$(for forwarder in ${FORWARDERS:-bridge tc dpdk}; do
    if [[ $forwarder == bridge ]]; then echo bridge/mst; else echo "$forwarder/arborescence"; fi
done)
play failing_calls_are_survived
