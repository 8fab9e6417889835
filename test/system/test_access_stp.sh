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

rstp_network() {
    routers_up
    switch sw
    switch other
    outside_cabling
    rstp_switch ovs-sw 1 a-sw sw-other to-near=edge to-near-mute=edge
    rstp_switch ovs-other 2 b-other other-sw to-yonder=edge to-other-mute=edge
    on_cables ovs-vsctl --db unix:/run/spinney/db.sock set Port other-sw other_config:rstp-path-cost="$1"
    start_routers
}

# reach_all_through ROUTER SWITCH: each host gets each frame once, also after that uplink has failed.
reach_all_through() {
    expect_steady
    no_duplicate pull "$@"
    expect_steady
}

# STP blocks the trunk only if the root's BPDUs cross both routers, and c between them.
stp_blocks_its_own_link() {
    stp_network 100
    await eval 'on_cables bridge link show dev other-sw | grep "state blocking"'
    reach_all_through a sw
}

# Neither uplink hears the other's claims, so both are open and the choice is STP's.
stp_blocks_an_uplink() {
    stp_network 1
    await eval 'on_cables bridge link show dev b-other | grep "state blocking"'
    reach_all_through a sw
}

rstp_blocks_its_own_link() {
    rstp_network 100000
    reach_all_through a sw
}

rstp_blocks_an_uplink() {
    rstp_network 1
    reach_all_through a sw
}

if is_long; then
    share stp_blocks_its_own_link stp_blocks_an_uplink rstp_blocks_its_own_link rstp_blocks_an_uplink
else
    play stp_blocks_an_uplink
fi
