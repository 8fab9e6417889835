# shellcheck shell=bash
# Each kind of interface as a port. r1 and r2 are joined by one link of each, and r3 hangs on r2.
# The links are cut from the cheapest up, so each carries the tree in its turn.

# shellcheck source=test/vm/kernel.bash
source test/vm/kernel.bash

readonly KINDS=(vlan macvlan_on_two_tags backup_bond lacp_bond gretap gretap_on_wireguard
    vxlan_on_wireguard)
readonly QUICK_KINDS=(vlan backup_bond gretap_on_wireguard)

# Each of these prints the commands of `ip` that make port eth$1 of router $2, whose neighbour is
# router $3. The lab's cable is now called nic$1, and for a bond the next is its second.

make_vlan() {
    echo "link add link nic$1 name eth$1 mtu 1500 type vlan id 7"
}

make_macvlan_on_two_tags() {
    echo "link add link nic$1 name outer$1 up type vlan protocol 802.1ad id 5
          link add link outer$1 name inner$1 up type vlan id 6
          link add link inner$1 name eth$1 mtu 1500 type macvlan mode passthru"
}

# make_bond NUMBER OPTIONS
make_bond() {
    local member
    echo "link add eth$1 type bond miimon 100 $2"
    for member in "nic$1" "nic$(($1 + 1))"; do
        printf 'link set %s %s\n' "$member" down "$member" "master eth$1"
    done
}

make_backup_bond() {
    make_bond "$1" 'mode active-backup'
    echo "link set eth$1 type bond primary nic$1"
}

make_lacp_bond() {
    make_bond "$1" 'mode 802.3ad lacp_rate fast'
}

make_gretap() {
    echo "address add 10.2.$1.$2/24 dev nic$1
          link add eth$1 mtu 1500 type gretap local 10.2.$1.$2 remote 10.2.$1.$3"
}

make_wireguard() {
    echo "address add 10.2.$1.$2/24 dev nic$1
          link add wg$1 mtu 1800 up type wireguard
          address add 10.3.$1.$2/24 dev wg$1"
    wireguard+=("wg set wg$1 listen-port $((51820 + $1)) private-key $scratch/key$2
        peer ${public_keys[$3]} endpoint 10.2.$1.$3:$((51820 + $1)) allowed-ips 10.3.$1.0/24")
}

make_gretap_on_wireguard() {
    make_wireguard "$@"
    echo "link add eth$1 mtu 1500 type gretap local 10.3.$1.$2 remote 10.3.$1.$3"
}

# It shares UDP port 4789 with the tc forwarder's own device.
make_vxlan_on_wireguard() {
    make_wireguard "$@"
    echo "link add eth$1 mtu 1500 type vxlan id 9 dstport 4789 local 10.3.$1.$2 remote 10.3.$1.$3"
}

# cables_of KIND: sets $cables to the number that it takes.
cables_of() {
    [[ $1 == *bond ]] && cables=2 || cables=1
}

# make_ports ROUTER NEIGHBOUR KIND...
make_ports() {
    local kind port=1 cables cable wireguard=() spares=() command
    for kind in "${@:3}"; do
        cables_of "$kind"
        for ((cable = port; cable < port + cables; cable++)); do
            printf 'link set %s\n' "eth$cable down" "eth$cable name nic$cable mtu 2000 up"
            ((cable == port)) || spares+=("/^  eth$cable:/d")
        done
        "make_$kind" "$port" "$1" "$2"
        echo "link set eth$port up"
        ((port += cables))
    done >"$scratch/commands"
    ip_on "r$1" <"$scratch/commands"
    for command in "${wireguard[@]}"; do
        # shellcheck disable=SC2086 # its words
        on "r$1" $command
    done
    edit "r$1" "$(printf '%s\n' "${spares[@]}")"
}

# A tunnel has no carrier to lose, and a bond keeps its own while it has a member left.
cut_kind() {
    local reason=no-carrier
    [[ $1 != *gretap* && $1 != vxlan* ]] || reason=silent
    await_ends "eth$2" ' yes '
    await_delivery
    set_link "eth$2" down
    if [[ $1 == *bond ]]; then
        await_delivery
        await_ends "eth$2" ' yes '
        set_link "eth$(($2 + 1))" down
    fi
    await_ends "eth$2" " no +$reason"
}

# mend_cables COUNT: the tree goes back to the first.
mend_cables() {
    local cable
    step "$forwarder: all are mended"
    for ((cable = 1; cable <= $1; cable++)); do
        set_link "eth$cable" up
    done
    await_ends eth1 ' yes '
    await_delivery
}

case_kinds() {
    local kinds=("${KINDS[@]}") kind links='' port=1 cables router public_keys=()
    ! is_quick || kinds=("${QUICK_KINDS[@]}")
    for kind in "${kinds[@]}"; do
        cables_of "$kind"
        while ((cables--)); do
            links+="r1 r2 $((port++)), "
        done
    done
    build_lab "${links}r1 r2 99, r2 r3 1"
    for router in 1 2; do
        public_keys[router]=$(wg genkey | tee "$scratch/key$router" | wg pubkey)
    done
    make_ports 1 2 "${kinds[@]}"
    make_ports 2 1 "${kinds[@]}"
    start_routers

    port=1
    for kind in "${kinds[@]}"; do
        step "$forwarder: $kind"
        cut_kind "$kind" "$port"
        cables_of "$kind"
        ((port += cables))
    done
    await_delivery
    is_quick || mend_cables $((port - 1))
    expect_no_false_alarm
}
