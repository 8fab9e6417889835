#!/bin/bash
# No neighbour is lost while another process holds the kernel's netlink lock.
#
# The lock is the whole machine's. So it is held once, over a lab of each forwarder.
# Runs alone.
source test/support/lab.bash

readonly FORWARDERS=(bridge tc dpdk) ROUTERS=(a b c)
readonly TIMERS='hello-ms: 50, dead-ms: 700' # which leaves room for a busy machine

# in_each_lab FUNCTION: calls it with each forwarder, side by side.
in_each_lab() {
    local forwarder job jobs=() status=0
    for forwarder in "${FORWARDERS[@]}"; do
        mkdir -p "$scratch/$forwarder"
        SPINNEY_LAB=$SPINNEY_LAB-$forwarder scratch=$scratch/$forwarder "$1" "$forwarder" &
        jobs+=($!)
    done
    for job in "${jobs[@]}"; do
        wait "$job" || status=$?
    done
    return "$status"
}

finish_labs() {
    local forwarder
    for forwarder in "${FORWARDERS[@]}"; do
        SPINNEY_LAB=$SPINNEY_LAB-$forwarder lab_finish "$1" &
    done
    wait
}

settle() {
    local router
    for router in "${ROUTERS[@]}"; do
        on "$router" spinney wait --timeout 60 --routers 3 >/dev/null
    done
}

# Under dpdk, b's ports are devices. Their hellos leave through the workers.
start_ring() {
    printf '%s\n' 'a b 1' 'b c 2' 'c a 3' >"$scratch/ring.edges"
    lab_up "$scratch/ring.edges" --forwarder "$1" --config "$TIMERS" --no-start >/dev/null
    [[ $1 != dpdk ]] || use_devices b
    lab_do --no-wait "${ROUTERS[@]/#/start: }"
    settle
    shows a ports '.[0].forwarding'
}

# A kernel forwarder at a and at b needs the lock to close their link. Under dpdk, a needs it to add
# a port, and b to poll its links. Nothing blocks c, which would notice a silence.
work_under_the_lock() {
    [[ $1 != dpdk ]] || on a sh -c "echo '  eth9:' >>$CONFIG && spinney reload"
    on a spinney drain eth1
}

expect_no_loss() {
    local router
    settle
    for router in "${ROUTERS[@]}"; do
        expect_json "$(show "$router" counters)" 'all(.ports[]; .adjacencies_lost == 0)'
        await shows "$router" status '.alarms == []'
    done
    for router in a b; do
        on "$router" grep 'was held up for' /run/spinney/log | sed "s/^/$1, $router: /"
    done
    await pings a 10.1.0.2
}

need_namespaces
at_exit finish_labs
in_each_lab start_ring

exec {holder}< <("$BUILD/test/system/hold_rtnl")
read -r answer <&"$holder"
[[ $answer == held ]] || skip "$answer"
in_each_lab work_under_the_lock
in_each_lab expect_no_loss
