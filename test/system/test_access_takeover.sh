#!/bin/bash
# When the router that forwards for a switch is lost, broadcast returns in both directions, and so
# does unicast to hosts that stay silent. Left to age, their addresses would take five minutes.
source test/support/access.bash

# Behind a second switch, which sees no carrier change whatever happens to the first one's uplinks.
deep_network() {
    routers_up
    switch_at sw a b
    switch deep
    trunk sw deep
    host_on sw near
    host_on deep near-mute
    host_at c far far-mute
    start_routers
    await elected sw a b
}

# The silent hosts are known by the old way, or their frames would be flooded and could not get lost.
lose_a() {
    on_cables bridge fdb show brport a-sw | grep "^$(address_of far-mute) " >/dev/null
    "$@"
    await access_is b lan-sw .forwarding
}

# address_of HOST: the one that `talk` gives it.
address_of() {
    printf '0200%08x' "$(on_cables cat "/sys/class/net/$1/ifindex")" | sed 's/../&:/g; s/:$//'
}

# survives FAULT...: with a as a leaf of the tree, and in a long run also between the other two.
survives() {
    deep_network
    no_duplicate lose_a "$@"
    is_long || return 0
    LINKS='a c 1, a b 1, b c 9' deep_network
    no_duplicate lose_a "$@"
}

the_uplink_is_pulled() {
    survives uplink_pulled
    no_duplicate eval 'plug a sw; await elected sw a b'
}

the_uplink_goes_silent() {
    survives block a-sw
}

the_router_dies() {
    survives eval 'router_dead; lab_do --no-wait "kill: a"'
}

the_router_dies_with_its_carrier_up() {
    survives eval 'router_dead_with_carrier; lab_do --no-wait "kill: a"'
}

the_daemon_is_killed() {
    survives lab_do --no-wait 'kill: a'
}

the_router_is_cut_off() {
    survives router_cut_off
}

the_router_is_cut_off_silently() {
    survives router_cut_off_silently
}

the_uplink_is_drained() {
    survives on a spinney drain lan-sw
    no_duplicate eval 'on a spinney undrain lan-sw; await elected sw a b'
}

share the_uplink_is_pulled the_router_is_cut_off_silently the_router_dies_with_its_carrier_up \
    the_router_is_cut_off the_router_dies the_daemon_is_killed \
    the_uplink_is_drained the_uplink_goes_silent
