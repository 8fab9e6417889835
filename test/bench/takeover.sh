#!/bin/bash
# Times how soon hosts behind a switch with two uplinks are reached again, beside RSTP, and how long
# the loops last that cannot be prevented. Prints a table, and writes $BUILD/bench/takeover.json.
# docs/recovery.md explains the method and these variables.
source test/support/access.bash

readonly ALL_CONTENDERS='bridge tc dpdk rstp rstp-switch' RSTP_PATIENCE_S=15
readonly CONTENDERS=${CONTENDERS:-$ALL_CONTENDERS} TRIALS=${TRIALS:-3}
readonly FAULTS=(uplink_pulled router_dead router_dead_with_carrier router_cut_off router_cut_off_silently)
STORM_RATE=5mbit

# trial CONTENDER FAULT: it begins at any moment between two hellos.
trial() {
    listen eval "pause 100; $2"
    jq --compact-output "{contender: \"$1\", fault: \"$2\"} + ." <<<"$heard"
}

# Each trial has a lab of its own, with the default timers, so that no fault counts against the next.
spinney_up() {
    routers_up --forwarder "$1" --config 'hello-ms: 100, dead-ms: 350' 2>/dev/null
}

# The daemons are left alone while it loops.
segments_joined() {
    unblock sw-other
    sleep 0.5
    await one_forwards a/lan-sw b/lan-other
}

# Ports that were added by hand claim only twice a second.
added_by_hand() {
    pause 400
    segments_joined
}

spinney_trials() {
    local fault TALKING='--interval 2000'
    for fault in "${FAULTS[@]}"; do
        spinney_up "$1"
        usual_cabling
        start_routers
        await elected sw a b
        trial "$1" "$fault"
    done

    spinney_up "$1"
    two_segments
    start_routers
    HOSTS='near far' trial "$1" segments_joined

    spinney_up "$1"
    two_segments
    list_ports a ''
    list_ports b ''
    start_routers
    on a ip link set lan-sw master spn0
    on b ip link set lan-other master spn0
    HOSTS='near far' trial "$1" added_by_hand
}

# rstp_trial CONTENDER FAULT: c is the root, so the tree is Spinney's.
rstp_trial() {
    local kind=shared TALKING="--interval 5000 --patience $RSTP_PATIENCE_S"
    routers_up 2>/dev/null
    usual_cabling
    if [[ $1 == rstp-switch ]]; then
        kind='link'
        rstp_switch outside 4 a-sw b-sw to-near=edge to-near-mute=edge
    fi
    rstp_at c 1 eth1 eth2 lan-far=edge lan-far-mute=edge
    rstp_at a 2 eth1 eth2 lan-sw=$kind
    rstp_at b 3 eth1 eth2 lan-sw=$kind
    TALKING='--interval 50000' listen sleep 3
    trial "$@"
}

# RSTP waits for timers of many seconds, so its faults are played side by side.
rstp_trials() {
    local fault
    for fault in "${FAULTS[@]}"; do
        "$0" "$1" "$fault" &
    done
    wait
}

if (($# > 0)); then
    rstp_trial "$@"
    exit
fi

for contender in $CONTENDERS; do
    echo "$SECONDS s: $contender" >&2
    if [[ $contender == rstp* ]]; then
        rstp_trials "$contender"
    else
        for _ in $(seq "$TRIALS"); do
            spinney_trials "$contender"
        done
        lab_down
    fi
done >"$scratch/runs"
test/bench/report.sh takeover --arg contenders "$ALL_CONTENDERS" --arg faults "${FAULTS[*]}" \
    --arg ovs "$(ovs-vsctl --version | sed -n '1s/.* //p')" <"$scratch/runs"
