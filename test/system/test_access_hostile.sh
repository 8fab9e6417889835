#!/bin/bash
# A host floods its port with claims that were recorded on another segment, as they were and
# altered. It closes no other port, starts no epoch, and keeps no daemon busy.
source test/support/access.bash

readonly REPLAY=$BUILD/test/system/replay FLOOD_S=2
STORM_RATE=100mbit # the flood must get through

# A drain and its undoing make both routers say all that they can.
hand_over_and_back() {
    on a spinney drain lan-sw
    await elected sw b a
    on a spinney undrain lan-sw
    await elected sw a b
}

# Prints what the flood must leave alone.
state() {
    local router
    for router in "${routers[@]}"; do
        show "$router" counters | jq --compact-output '[.router.epochs, .ports[].adjacencies_lost]'
    done
    on_cables sh -c 'grep -Eh "ports? (lan-sw|lan-far|[a-z ]*: .*lan-far)" /run/lab/r*/log'
}

# busy_ms ROUTER: how long the daemon's main thread has run.
busy_ms() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on "$1" sh -c 'read -r ns rest <"/proc/$(cat /run/spinney/pid)/schedstat"; echo $((ns / 1000000))'
}

claims_read() {
    counter c '.router | .claims_received + .claims_refused'
}

# flood_from HOST: on an idle machine it sends over 30,000 claims a second.
flood_from() {
    local router sent read
    local -A busy
    for router in "${routers[@]}"; do
        busy[$router]=$(busy_ms "$router")
    done
    read=$(claims_read)
    sent=$(on_cables "$REPLAY" "$1" $FLOOD_S <"$scratch/claims")
    ((sent > 1000)) || fail "only $sent claims were sent"
    read=$(($(claims_read) - read))
    ((read < FLOOD_S * 15000)) || fail "c read $read of $sent claims"
    for router in "${routers[@]}"; do
        busy[$router]=$(($(busy_ms "$router") - busy[$router]))
        echo "$sent claims from $1, of which c read $read, kept $router busy for ${busy[$router]} ms"
        ((busy[$router] < FLOOD_S * 100)) || fail "that is over a tenth of a core"
    done
}

# One host is on a listed port, which it can close. The other's was added by hand and is only
# watched, so its flood goes on to every router and segment.
withstands_floods() {
    local before host
    routers_up
    usual_cabling
    host_at c listed
    veth by-hand extra c
    edit c '1i loop-guard: alarm'
    start_routers
    on c ip link set extra master spn0
    await elected sw a b
    { hand_over_and_back >&2; } | on_cables "$REPLAY" near >"$scratch/claims"
    no_loss sleep $((DEAD_MS + 2000))e-3 # until then they could be on their way round a loop

    before=$(state)
    for host in listed by-hand; do
        no_duplicate flood_from $host
    done
    expect_equal "the routers' state" "$before" "$(state)"
    elected sw a b
    await access_is c lan-listed .forwarding

    # Nor does it keep a standby from taking over.
    on_cables "$REPLAY" by-hand 100 <"$scratch/claims" >/dev/null 2>&1 &
    no_duplicate uplink_pulled
    lab_down
    wait $! || true
}

claims_are_forged_without_keys() {
    withstands_floods
}

claims_are_replayed_with_keys() {
    (umask 077 && "$BUILD/spinney" keygen >"$scratch/keys")
    SETTINGS="key-file: $scratch/keys" withstands_floods
}

share claims_are_forged_without_keys claims_are_replayed_with_keys
