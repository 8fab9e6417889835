#!/bin/bash
# An outside network that runs STP or RSTP is attached at two routers. To it Spinney is a cable.
source test/support/access.bash

# The switch sw is at a and is the root, and other is at b. Each has hosts, and so has c.
HOSTS='near:far-mute far:other-mute yonder:near-mute'

outside_cabling() {
    uplink a sw
    uplink b other
    trunk sw other
    host_on sw near near-mute
    host_on other yonder other-mute
    host_at c far far-mute
}

# stp_network COST: of the trunk. If it is high STP blocks that, and if it is low an uplink. After a
# change of topology the kernel shortens its ageing, but sweeps no sooner, so these always age fast.
stp_network() {
    routers_up
    # shellcheck disable=SC2086 # one word for each option
    switch sw $FAST_STP ageing_time 400 priority 4096
    # shellcheck disable=SC2086
    switch other $FAST_STP ageing_time 400
    outside_cabling
    on_cables bridge link set dev other-sw cost "$1"
    start_routers
}

ovs() {
    on_cables ovs-vsctl --db unix:/run/spinney/db.sock "$@"
}

# stp_blocks PORT, and rstp_blocks PORT: either does only if the root's BPDUs cross a, c and b.
stp_blocks() {
    on_cables bridge link show dev "$1" | grep 'state blocking'
}

rstp_blocks() {
    ovs get Port "$1" rstp_status:rstp_port_role | grep Alternate
}

rstp_network() {
    routers_up
    switch sw
    switch other
    outside_cabling
    rstp_switch ovs-sw 1 a-sw=shared sw-other to-near=edge to-near-mute=edge
    rstp_switch ovs-other 2 b-other=shared other-sw to-yonder=edge to-other-mute=edge
    ovs set Port other-sw other_config:rstp-path-cost="$1"
    start_routers
}

# Each host gets each frame once, also after the root's uplink has failed.
all_are_reached() {
    expect_steady
    no_duplicate pull a sw
    expect_steady
}

stp_blocks_its_own_link() {
    stp_network 100
    await stp_blocks other-sw
    all_are_reached
}

# Neither uplink hears the other's claims, so both are open and the choice is STP's.
stp_blocks_an_uplink() {
    stp_network 1
    await stp_blocks b-other
    all_are_reached
}

rstp_blocks_its_own_link() {
    rstp_network 100000
    await rstp_blocks other-sw
    all_are_reached
}

rstp_blocks_an_uplink() {
    rstp_network 1
    await rstp_blocks b-other
    all_are_reached
}

if is_long; then
    share stp_blocks_its_own_link stp_blocks_an_uplink rstp_blocks_its_own_link rstp_blocks_an_uplink
else
    play stp_blocks_an_uplink
fi
