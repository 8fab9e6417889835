#!/bin/bash
# Routers that are set up wrongly.
source test/support/scenario.bash

# renumber ROUTER ID
renumber() {
    edit "$1" "s/^router-id: .*/router-id: $2/"
    lab_do "restart: $1"
}

# take_the_id_of_a ROUTER ITS-ID: and later its own again.
take_the_id_of_a() {
    local router
    renumber "$1" 10.0.0.1
    for router in "${routers[@]}"; do
        await shows "$router" status 'any(.alarms[]; test("^duplicate-id: .* 10.0.0.1$"))'
    done
    await stays_quiet
    renumber "$1" "$2"
    await_delivery
    shows a status '.alarms == []'
}

two_routers_have_one_id() {
    LINKS='a b 1, b c 2, c d 3, d e 4, e a 5' network_up
    measure take_the_id_of_a b 10.0.0.2
    measure take_the_id_of_a c 10.0.0.3
}

# differ REASON SED-SCRIPT SETTING C-VALUE E-VALUE: e restarts with that change to its file.
differ() {
    on e sh -c "sed '$2' /run/spinney/sound.yaml >$CONFIG"
    lab_do --no-wait 'stop: e'
    lab_do --no-wait 'start: e'
    await_closed e eth1 "$1"
    await_closed c eth3 "$1"
    await port_is c eth3 ".mismatch == {setting: \"$3\", here: \"$4\", neighbor: \"$5\"}"
    await logged c "warning: eth3: .*10.0.0.5.*: $1 \(e, port eth1\); $3 is $4 here and $5 at .*; ."
    await logged e "warning: eth1: .*10.0.0.3.*: $1 \(c, port eth3\); $3 is $5 here and $4 at .*; ."
}

differ_in_each_setting() {
    on e sh -c "cp $CONFIG /run/spinney/sound.yaml && spinney keygen >/run/spinney/keys"
    differ key-mismatch '1i key-file: keys' key-file unset set
    differ mtu-mismatch '1i mtu: 1400' mtu 1500 1400
    if [[ $TREE == mst ]]; then
        differ tree-mismatch '/^forwarder:/d; s/^tree: .*/tree: min-hop/' tree mst min-hop
        differ algorithm-mismatch '1i algorithm: dalal' algorithm ghs dalal
        if [[ $FORWARDER == bridge ]]; then
            differ forwarder-mismatch '/^forwarder:/d; 1i forwarder: tc' forwarder bridge 'tc or dpdk'
        else
            differ forwarder-mismatch '/^forwarder:/d' forwarder 'tc or dpdk' bridge
        fi
    else
        differ tree-mismatch 's/^tree: .*/tree: mst/' tree "$TREE" mst
    fi
    on e cp /run/spinney/sound.yaml "$CONFIG"
    expect_recovery 'restart: e'
}

a_setting_differs() {
    network_up
    measure differ_in_each_setting
}

# Without the operational states, which the kernel works out in its own time.
kernel_state() {
    on e ip -json link | jq '.[] | [.ifindex, .ifname, .master, .linkmode, .altnames, .mtu]'
    on e tc filter show dev eth1 ingress
}

# add_ports COUNT: to e's file, and to its kernel.
add_ports() {
    seq -f 'link add x%g up type veth' "$1" | on e ip -batch -
    seq -f '  x%g:' "$1" | on e sh -c "cat >>$CONFIG"
}

one_port_too_many() {
    local limit=32 most=32 before
    [[ $FORWARDER != dpdk ]] || limit=31 most=15 # each kernel interface counts twice
    add_ports $((most - 1))
    on e spinney reload
    expect_recovery
    shows e ports "length == $most and all(.reason != \"missing\")"

    on e sh -c "ip link add last up type veth && echo '  last:' >>$CONFIG"
    before=$(kernel_state)
    expect_status 2 "\b$limit\b" on e spinney reload
    [[ $(kernel_state) == "$before" ]] || fail "a refused reload changed the kernel"

    lab_do --no-wait 'kill: e'
    before=$(kernel_state)
    expect_status 2 "\b$limit\b" on e "$BUILD/spinneyd" -c "$CONFIG"
    [[ $(kernel_state) == "$before" ]] || fail "a refused start changed the kernel"
}

play two_routers_have_one_id a_setting_differs one_port_too_many
