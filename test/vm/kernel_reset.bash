# shellcheck shell=bash
# A port on a NIC that the kernel drives is reset in every way, while frames flow. The guest's one
# cable takes the place of the lab's link r1-r2, which is in every tree.

# shellcheck source=test/vm/kernel.bash
source test/vm/kernel.bash

readonly NIC_DRIVER=e1000e

# hand_over NIC ROUTER: the NIC becomes its eth1.
hand_over() {
    on "$2" nsenter --net=/dev/stdin ip link set "$(nic_interface "$1")" netns "$2" name eth1 up \
        </proc/self/ns/net
}

resize_rings() {
    on r1 ethtool --set-ring eth1 rx 512 tx 512
}

set_down_and_up() {
    on r1 ip link set eth1 down
    await port_shows r1 eth1 no-carrier
    on r1 ip link set eth1 up
}

# The driver's offline test resets the chip, and holds the kernel's netlink lock meanwhile. What it
# makes of an emulated chip does not matter.
test_offline() {
    [[ $(on r1 ethtool --test eth1 offline || true) == 'The test result is'* ]]
}

unbind_and_bind() {
    nic_address 1a >"/sys/bus/pci/drivers/$NIC_DRIVER/unbind"
    await port_shows r1 eth1 missing
    await delivers_once r1 r2 r3
    bind_nics "$NIC_DRIVER" 1a
    hand_over 1a r1
}

# Its count of carrier changes shows that the reset took place.
reset_and_recover() {
    local before
    before=$(on r1 cat /sys/class/net/eth1/{ifindex,carrier_changes})
    "$1"
    await_ends eth1 ' yes '
    await delivers_once r1 r2 r3
    [[ $(on r1 cat /sys/class/net/eth1/{ifindex,carrier_changes}) != "$before" ]] ||
        fail "$1 did not reset the NIC"
}

case_reset() {
    local reset load
    build_lab "$TRIANGLE"
    on r1 ip link delete eth1
    on r2 ip link delete eth1
    bind_nics "$NIC_DRIVER" 1a 1b
    hand_over 1a r1
    hand_over 1b r2
    start_routers
    await_ends eth1 ' yes '
    await_delivery

    "$LAB" exec r2 -- "$BUILD/test/system/load" 10.1.255.255 1 1200 &
    load=$!
    for reset in resize_rings set_down_and_up test_offline unbind_and_bind; do
        step "$forwarder: $reset"
        without_duplicates reset_and_recover "$reset"
    done
    kill "$load"
    await_ends eth1 ' yes '
    await_delivery
    expect_equal "alarms of a loop" '' "$(false_alarms | grep 'alarm loop' || true)"
}
