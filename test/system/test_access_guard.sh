#!/bin/bash
# The loops that no election can prevent are ended: segments that are joined while both are open,
# and ports that somebody puts in the bridge by hand.
source test/support/access.bash

readonly OLD_DAEMON=$BUILD/release/sbin/spinneyd

# loops_for_a_while COMMAND...: frames may come twice while it runs, and none does afterwards.
loops_for_a_while() {
    TALKING="--interval 1000 ${TALKING-}" recovers "$@"
    expect_steady
}

# The switches go on sending a silent host's frames the old way, as they do after any new cable.
open_segments_are_joined() {
    local HOSTS='near far'
    routers_up
    two_segments
    start_routers
    loops_for_a_while eval 'unblock sw-other; await one_forwards a/lan-sw b/lan-other'
    no_duplicate eval 'block sw-other; await access_is a lan-sw .forwarding'
    expect_equal "open ports" 2 "$(forwarding a/lan-sw b/lan-other)"
}

# Ports added by hand

# bridge_by_hand ROUTER PORT: under `tc` and `dpdk` that takes a bridge of the operator's own.
bridge_by_hand() {
    local bridge=spn0
    if [[ $FORWARDER != bridge ]]; then
        bridge=br0
        on "$1" sh -c 'ip link add br0 up type bridge && ip link set spn0 master br0' 2>/dev/null || true
    fi
    on "$1" ip link set "$2" master $bridge
}

# No router has `access-ports`. The switch is at b, and a's cable to it is in no bridge yet.
unlisted_network() {
    routers_up "$@"
    switch sw
    uplink a sw extra
    uplink b sw extra
    host_on sw near near-mute
    host_at c far far-mute
    lab_do "${routers[@]/#/start: }"
    bridge_by_hand b extra
    bridge_by_hand c lan-far
    bridge_by_hand c lan-far-mute
}

# Sets $closed to the router whose port the guard holds closed, and $open to the other.
one_is_held_closed() {
    for closed in a b; do
        open=$([[ $closed == a ]] && echo b || echo a)
        access_is $closed extra '.by_hand and (.reason == "standby" or .reason == "loop")' &&
            access_is "$open" extra .forwarding && return
    done
}

a_loop_by_hand_is_ended() {
    local open closed
    unlisted_network
    loops_for_a_while eval 'bridge_by_hand a extra; await one_is_held_closed'
    has_loop_alarm "$closed"
    expect_status 1 '^alarm: .*loop' on c spinney health

    no_duplicate eval "pull $open sw; await access_is $closed extra .forwarding"
    ! is_long || await eval "! has_loop_alarm $closed"
}

a_cable_by_hand_joins_one_router() {
    unlisted_network
    patch_cable b one b two
    bridge_by_hand b one
    loops_for_a_while eval 'bridge_by_hand b two; await is_half_open'
    has_loop_alarm b

    on b spinney stop
    await logged b 'took (one|two) out of its bridge'
}

is_half_open() {
    show b access | jq --exit-status 'map(select(.name == "one" or .name == "two"))
        | length == 2 and any(.forwarding) and any(.reason == "standby" or .reason == "loop")'
}

a_port_by_hand_meets_a_listed_one() {
    routers_up
    switch_at sw b
    uplink a sw extra
    host_on sw near near-mute
    host_at c far far-mute
    start_routers
    loops_for_a_while eval 'on a ip link set extra master spn0; await one_forwards a/extra b/lan-sw'
    access_is b lan-sw .forwarding
    has_loop_alarm a
}

# It neither claims nor listens, so a has only its own claims to go by.
the_far_end_is_of_the_last_release() {
    if [[ ! -x $OLD_DAEMON ]]; then
        skip_part "the last release is not built; that takes git's whole history"
        return
    fi
    wrap_daemon <<<"! grep -qx 'name: b' $CONFIG || exec '$OLD_DAEMON' \"\$@\""
    unlisted_network --daemon "$scratch/wrapper"
    logged b "spinneyd $("$OLD_DAEMON" --version | cut -d ' ' -f 2) is running"
    loops_for_a_while eval "bridge_by_hand a extra; await access_is a extra '.reason == \"loop\"'"
    has_loop_alarm a
    no_duplicate eval 'pull b sw; await access_is a extra .forwarding'
}

the_guard_only_alarms() {
    local open closed router
    SETTINGS='loop-guard: alarm' unlisted_network
    bridge_by_hand a extra
    await has_loop_alarm a
    TALKING='--cold --patience 1' listen idle_for 10
    expect_json "$heard" '.duplicates > 0'
    expect_equal "open ports" 2 "$(forwarding a/extra b/extra)"

    for router in a b; do
        edit $router '/^loop-guard:/d'
        on $router spinney reload
    done
    await one_is_held_closed
    expect_steady
}

share open_segments_are_joined a_loop_by_hand_is_ended the_guard_only_alarms \
    the_far_end_is_of_the_last_release a_port_by_hand_meets_a_listed_one a_cable_by_hand_joins_one_router
