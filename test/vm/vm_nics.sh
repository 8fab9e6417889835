#!/bin/bash
# Real daemons on emulated PCI NICs, through vfio-pci. Each model has a guest with a triangle of it.
# CASES picks among the models, `boots` and `mixed`. QUICK=1 runs `mixed`, a ring of all four.
source test/vm/ring.bash

readonly MODELS=(virtio-net-pci e1000 e1000e vmxnet3) BOOTS=10 JUMBO=9000
readonly TWO_WORKERS='[0, 1]'

# Meanwhile the ring is a line, and frames must cross every other cable both ways.
cut_and_mend() {
    step "cut cable $1"
    set_cable "$1" down
    await_cable "$1" no-carrier
    expect_delivery
    set_cable "$1" up
    await_joined "$1"
}

# expect_cable_carries NUMBER: by cutting the way round it.
expect_cable_carries() {
    await_joined "$1"
    cut_and_mend "$(next_router "$1")"
}

start_together() {
    local cable
    step "start with an MTU of $1 on ${*:3}${2:+, with workers on $2}"
    ring_up "$@"
    for cable in "${routers[@]}"; do
        await_joined "$cable"
    done
    expect_delivery
}

# DPDK closes the device, and probes it again.
reload_without_a_port() {
    step reload
    reconfigure 1 's/^  east:/#&/'
    await_parted 2 west
    expect_delivery
    reconfigure 1 's/^#//'
    expect_cable_carries 1
}

restart_after() {
    step "restart after SIG$1"
    stop_router 2 "$1"
    start_router 2
    await_joined 1
    await_joined 2
    expect_delivery
}

# The kernel keeps the device on its bus until the daemon has let go of it.
unplug_and_plug() {
    step "unplug ${1}a"
    unplug "${1}a"
    await port_shows "$1" east missing
    await is_unplugged "${1}a"
    await_parted "$(next_router "$1")" west
    expect_delivery
    plug "${1}a"
    bind_nics vfio-pci "${1}a"
    expect_cable_carries "$1"
}

is_loaded() {
    ask 1 show counters | grep -E '^data_sent +[0-9]{3}'
}

# The driver is not told, so the daemon must find out for itself. Not every model heeds a reset of
# the function alone.
test_reset() {
    local load device
    device=/sys/bus/pci/devices/$(nic_address 1a)
    start_together 1500 '' dpdk
    step "reset 1a under load"
    ip -n r1 address add 10.1.0.1/24 dev spn0
    ip netns exec r1 "$BUILD/test/system/load" 10.1.0.255 2 120 &
    load=$!
    await is_loaded
    echo bus >"$device/reset_method"
    echo 1 >"$device/reset" || true # the kernel may wait in vain for QEMU's PCIe link to train
    await grep 'east: closing its device: it has a link' "$scratch/r1.log"
    kill "$load"
    expect_cable_carries 1
}

test_model() {
    local forwarder
    for forwarder in bridge tc dpdk; do
        start_together 1500 '' "$forwarder"
        cut_and_mend 1
        reload_without_a_port
        restart_after TERM
        restart_after KILL
        unplug_and_plug 1
        start_together "$JUMBO" "$TWO_WORKERS" "$forwarder"
        cut_and_mend 2
    done
    test_reset
}

test_boot() {
    start_together 1500 '' dpdk
    cut_and_mend 1
}

test_mixed() {
    local cable
    start_together "$JUMBO" "$TWO_WORKERS" dpdk tc
    for cable in "${routers[@]}"; do
        cut_and_mend "$cable"
    done
    unplug_and_plug 1
    start_together 1500 '' bridge
}

# boot TEST MODEL...: with a cable of each.
boot() {
    local model cables=()
    for model in "${@:2}"; do
        cables+=(--cable "$model")
    done
    echo "== $*"
    GUEST_LIMIT_S=2400 test/vm/boot.sh "${cables[@]}" "$0" "$1"
}

if is_guest; then
    ring_prepare
    "$1"
    ring_down
    exit
fi

is_quick && cases=mixed || cases="${MODELS[*]} boots mixed"
for case in ${CASES:-$cases}; do
    case $case in
    mixed) boot test_mixed "${MODELS[@]}" ;;
    boots) for _ in $(seq $BOOTS); do boot test_boot virtio-net-pci{,,}; done ;;
    *) boot test_model "$case"{,,} ;;
    esac
done
