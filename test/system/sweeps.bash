# shellcheck shell=bash disable=SC2154 # the variables are those of inject.bash
# Sweeps: a scene is played once for each of its chances to fail. A scene takes the arguments of
# `afflict a`, relieves a when it is over, and judges what happened.

# chosen_chances COUNT: from $FIRST on, or else one from each of $SAMPLE equal parts, by $SEED.
chosen_chances() {
    local part
    RANDOM=${SEED:-1}
    for ((part = 0; part < ${SAMPLE:-0}; part++)); do
        echo $(((part * $1 + RANDOM % $1) / SAMPLE + 1))
    done
    [[ -v SAMPLE ]] || seq "${FIRST:-1}" "$1"
}

# sweep SCENE FAULT [OPTION]...: a first play, in which nothing fails, counts the chances.
sweep() {
    local count first tried=0 struck=0
    "$1" "$2" --first 1000000000
    count=$chances
    ((count > 0)) || fail "$1 has no chance of $2"
    for first in $(chosen_chances "$count"); do
        echo "$* --first $first, of $count"
        "$@" --first "$first"
        tried=$((tried + 1)) struck=$((struck + (failures > 0)))
    done
    echo "swept $*: $count chances, $tried tried, $struck struck"
    ((struck > 0)) || fail 'no fault struck'
}

# asks COMMAND...: it succeeds, or else a's log names the shortage and the status is 1.
asks() {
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

# Switches

# a starts the epochs.
leading() {
    afflict a "$@"
    asks spinney drain --all || true
    asks spinney undrain --all || true
    relieve a
    on a spinney undrain --all >/dev/null
    recovers
    explains_losses
}

# d starts them.
following() {
    afflict a "$@"
    on d spinney drain eth1 >/dev/null 2>&1 || true # it fails if a has no other link just then
    on d spinney undrain eth1 >/dev/null
    relieve a
    recovers
    explains_losses
}

# A memory alarm of an earlier case may linger.
has_switched_or_left() {
    shows c status ".epoch > $1 and .converged and .routers == 4" ||
        shows a status ".epoch > $1 and .converged and all(.alarms[]; startswith(\"memory\"))"
}

# move drain|undrain FAULT...: b and a have each other's address for good, so that no ARP can put
# right what a bridge has learned.
move() {
    local epoch
    await reaches a b
    on a ip neighbour change 10.1.0.2 dev spn0 nud permanent
    on b ip neighbour change 10.1.0.1 dev spn0 nud permanent
    epoch=$(show c status | jq .epoch)
    afflict a "${@:2}"
    begin a "$1" --all
    await has_switched_or_left "$epoch"
    await reaches c e
    relieve a
    recovers
    await reaches a b
    explains_losses
    both on ip neighbour flush dev spn0 nud permanent
}

closing() {
    move drain "$@"
    on a spinney undrain --all >/dev/null
}

opening() {
    on a spinney drain --all >/dev/null
    move undrain "$@"
}

# Requests

# quickly COMMAND...: runs one of our functions on a, for a sweep that needs no other router.
quickly() {
    on a bash -eEuo pipefail -c "$(declare -f && declare -p scratch CAUSES CONFIG INJECT)
        on() { \"\${@:2}\"; }; $*"
}

has_spare() {
    on a spinney show ports | grep -E '^spare .* 7 .* silent'
}

# The reload adds a port. It applies whole or not at all, and the log says which.
reloading() {
    edit a '/^ports:/a\  spare: {cost: 7}'
    afflict a "$@"
    on a spinney reload 2>"$scratch/answer" || (($? == 1)) || fail "$(<"$scratch/answer")"
    relieve a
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

outline() {
    sed -E 's/ [0-9]+(,|\r)?$/ N\1/'
}

# showing WHAT FAULT...: an answer is whole, or there is none.
showing() {
    local command=(spinney show "$1" --json)
    # shellcheck disable=SC2016 # for the shell in the lab
    [[ $1 != metrics ]] || command=(bash -c 'trap "" PIPE; exec <>/dev/tcp/127.0.0.1/9464
        printf "GET /metrics HTTP/1.1\r\n\r\n" >&0; answer=$(cat)
        [[ $answer == "HTTP/1.1 200"* ]] && echo "$answer"')
    [[ -f $scratch/whole.$1 ]] || on a "${command[@]}" | outline >"$scratch/whole.$1"
    afflict a "${@:2}"
    ! asks "${command[@]}" || outline <"$scratch/answer" | diff "$scratch/whole.$1" -
    relieve a
}

show_status() { showing status "$@"; }
show_ports() { showing ports "$@"; }
show_trees() { showing trees "$@"; }
show_topology() { showing topology "$@"; }
show_counters() { showing counters "$@"; }
show_metrics() { showing metrics "$@"; }

drilling() {
    afflict a "$@"
    ! asks spinney drill eth3 --for 0.001 --json || expect_json "$(<"$scratch/answer")" 'length == 6'
    relieve a
    recovers
}

# Restarts. The drain must outlive them, unless the log says why it could not.

stop_for_restart() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on a sh -c 'pid=$(cat /run/spinney/pid); kill "$pid"; tail --pid "$pid" -s 0.01 -f /dev/null'
    has_not_crashed
}

stopping() {
    on a spinney drain --all >/dev/null
    afflict a "$@"
    stop_for_restart
    relieve a
    lab_do 'start: a' --no-wait
    logged a 'error: .*[Mm]emory' || shows a status .drained
    recovers
}

# The daemon either runs, or says why not and leaves all as it was for the next.
starting() {
    if on a test -S "$SOCKET" && on a spinney drain --all >/dev/null 2>&1; then
        stop_for_restart
    fi
    afflict a "$@"
    if lab_do 'start: a' --no-wait 2>/dev/null; then
        relieve a
        shows a status .drained
        await shows a status '.routers == 5'
        await delivers_once a b c d e
    else
        relieve a
        has_not_crashed
        logged a 'error: |^spinneyd: |^\[err\]'
    fi
}
