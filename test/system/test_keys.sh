#!/bin/bash
# Authentication: keys roll over with no loss, and frames from anyone else change nothing.
source test/support/scenario.bash

readonly CONTROL=0180c200000e
old=$("$BUILD/spinney" keygen) new=$("$BUILD/spinney" keygen)

# set_keys ROUTER KEY...
set_keys() {
    printf '%s\n' "${@:2}" | on "$1" sh -c "cat >/run/spinney/keys &&
        sed -i 's/^#*key-file: .*/key-file: keys/' $CONFIG && spinney reload"
}

roll_over() {
    local stage router
    for stage in "$old $new" "$new $old" "$new"; do
        for router in "${routers[@]}"; do
            # shellcheck disable=SC2086 # one word for each key
            set_keys "$router" $stage
        done
    done
    shows c counters 'all(.ports[]; .unauthenticated == 0)'
}

# send_frame INTERFACE HEX COMMAND...: sends one frame, from wherever the command runs things.
send_frame() {
    basenc --base16 --decode <<<"${2^^}" >"$scratch/frame"
    "${@:3}" socat -u - "INTERFACE:$1" <"$scratch/frame"
}

# counted COUNTER HEX: the frame, sent down the cable to b's eth1, adds to that counter.
counted() {
    local before
    before=$(counter b ".ports[0].$1")
    send_frame r2-eth1 "$2" on_cables
    await shows b counters ".ports[0].$1 > $before"
}

# Sets $hello to one that a sends to b, in hex. The two keep step, so it listens for several frames.
overhear() {
    local heard size
    heard=$(on_cables socat -u INTERFACE:r1-eth1,readbytes=1250 - | basenc --base16 --wrap 0)
    [[ ${heard,,} =~ $CONTROL.{80}0100..0a000001.* ]] || return 1
    size=$((14 + 0x${BASH_REMATCH[0]:32:4} + 16)) # Ethernet header, length and signature
    hello=${BASH_REMATCH[0]:0:2*size}
    ((${#hello} == 2 * size))
}

strangers_change_nothing() {
    local hello=$1
    counted replayed "$hello"
    counted unauthenticated "${hello:0:98}0a000063${hello:106}"  # another router's id
    counted unauthenticated "${hello:0:30}00${hello:32}"         # marked as unsigned
    counted unauthenticated "${hello:0:36}7f${hello:38}"         # a later serial
    counted malformed "${hello:0:120}"                           # cut short
    counted malformed "${hello:0:32}ffff${hello:36}"             # a length past its end
}

# add_host BRIDGE: a namespace on one of its ports, at router a.
add_host() {
    on a sh -e <<END
        [ $1 = spn0 ] || { ip link add $1 up type bridge; ip link set spn0 master $1; }
        ip netns add host
        ip link add access0 up master $1 type veth peer name host0 netns host
        ip -n host link set host0 up
        ip -n host address add 10.1.1.1/16 dev host0
END
    await host_pings_e
}

host_pings_e() {
    on a ip netns exec host ping -c 1 -W 1 10.1.0.5
}

# A hello, made unsigned and another router's.
stranger_from() {
    echo "${1:0:30}00${1:32:66}0a000063${1:106}"
}

# With no keys, a stranger's hello that reached a daemon would close its port.
a_host_reaches_no_daemon() {
    local stranger port_of_b
    stranger=$(stranger_from "$1")
    port_of_b=$(on b cat /sys/class/net/eth1/address | tr -d :)
    for destination in "$CONTROL" ffffffffffff "$port_of_b"; do
        send_frame host0 "$destination${stranger:12}" on a ip netns exec host
    done
    await host_pings_e
    for router in a b; do
        shows "$router" counters 'all(.ports[]; .malformed + .adjacencies_lost == 0)'
    done
}

a_wrong_key_is_shown() {
    set_keys e "$old"
    await shows c ports '.[2].neighbor == null and .[2].reason == "key-mismatch"'
    await shows e ports '.[0].neighbor == null and .[0].reason == "key-mismatch"'
    edit e 's/^key-file:/#&/'
    lab_do --no-wait 'restart: e'
    await shows e counters '.ports[0].unauthenticated > 2'
    shows c ports '.[2].neighbor == null'
    set_keys e "$new"
    lab_do
}

keys_are_never_shown() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on c sh -c 'cat /run/spinney/log; spinney check --print /run/spinney/spinney.yaml
        for what in status ports trees topology counters; do spinney show $what --json; done' \
        >"$scratch/output"
    ! grep -qi -e "${old:0:16}" -e "${new:0:16}" "$scratch/output" || fail "a key was shown"
}

(umask 077 && echo "$old" >"$scratch/keys")
SETTINGS="key-file: $scratch/keys, log-level: debug" network_up
lossless same_epoch roll_over
await overhear
lossless same_epoch strangers_change_nothing "$hello"
lab_do 'kill: a' 'kill: b' 'restart: a' 'restart: b'
lossless same_epoch counted replayed "$hello"
a_wrong_key_is_shown
keys_are_never_shown

for forwarder_and_bridge in dpdk:lan tc:lan bridge:spn0; do
    network_up --forwarder "${forwarder_and_bridge%:*}"
    add_host "${forwarder_and_bridge#*:}"
    same_epoch a_host_reaches_no_daemon "$hello"
done
# The same hello does harm if it comes down the cable.
counted adjacencies_lost "$(stranger_from "$hello")"
