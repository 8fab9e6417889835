#!/bin/bash
# "Moving from STP" in docs/operations.md, as typed, on a ring of four that runs the kernel's STP.
# Hosts talk throughout, and after each round every one of them gets each frame once.
source test/support/access.bash

LINKS='a b 1, b c 1, c d 1, d a 1'
HOSTS='at-a:mute-c at-b at-c:mute-a at-d'
readonly RING=('a eth1 b eth1' 'b eth2 c eth1' 'c eth2 d eth1' 'd eth2 a eth2')
island=' '

# The lab has no systemd, and keeps a router's files elsewhere.
cat >"$scratch/preamble" <<SHELL
spinney() {
    [ \$1 != check ] || set -- check $CONFIG
    command spinney "\$@"
}
systemctl() {
    case \$1 in
    enable)
        sed -i '1i forwarder: $FORWARDER\ntree: $TREE\nhello-ms: $HELLO_MS\ndead-ms: $DEAD_MS' $CONFIG
        setsid '$BUILD/spinneyd' --config $CONFIG </dev/null >>/run/spinney/log 2>&1 &
        ;;
    try-reload-or-restart) [ ! -S $SOCKET ] || spinney reload ;;
    esac
}
SHELL

# type_in ROUTER HEADING NUMBER [VARIABLE=VALUE]...: that block of commands, of those under the heading.
type_in() {
    awk -v heading="### $2" -v wanted="$3" '
        /^#+ / { here = index($0, heading) == 1; number = 0 }
        $0 == "```" { inside = 0 }
        inside { gsub("/etc/spinney", "/run/spinney"); print }
        here && $0 == "```sh" { inside = ++number == wanted }' docs/operations.md >"$scratch/block"
    [[ -s $scratch/block ]] || fail "the guide has no block $3 under '$2'"
    on "$1" env "${@:4}" sh -euc ". $scratch/preamble; . $scratch/block"
}

stp_ring() {
    local router id=0
    routers_up
    "$BUILD/spinney" keygen >"$scratch/keys"
    for router in "${routers[@]}"; do
        veth "at-$router" eth3 "$router"
        veth "mute-$router" eth4 "$router"
        on "$router" sh -ec "install -m 600 $scratch/keys /run/spinney
            $(shaping eth1); $(shaping eth2)
            ip link add br0 type bridge $FAST_STP priority $((4096 * ++id))
            for port in eth1 eth2 eth3 eth4; do ip link set \$port master br0; done
            ip link set br0 up"
        type_in "$router" 1. 1 ID=10.0.0.$id
    done
}

# move ROUTER...: one round.
move() {
    local link one port other far router
    island+="$* "
    for link in "${RING[@]}"; do
        read -r one port other far <<<"$link"
        [[ $island == *" $one "* && $island == *" $other "* ]] || continue
        [[ " $* " == *" $one "* || " $* " == *" $other "* ]] || continue
        type_in "$one" 2. 1 PORT="$port"
        type_in "$other" 2. 1 PORT="$far"
    done
    for router; do
        type_in "$router" 3. 1
    done
    await island_is_whole
}

go_back() {
    local link one port other far
    island=${island/ $1 / }
    type_in "$1" 'Going back' 1
    for link in "${RING[@]}"; do
        read -r one port other far <<<"$link"
        [[ $one != "$1" || $island != *" $other "* ]] || type_in "$other" 'Going back' 2 PORT="$far"
        [[ $other != "$1" || $island != *" $one "* ]] || type_in "$one" 'Going back' 2 PORT="$port"
    done
    [[ $island == ' ' ]] || await island_is_whole
}

island_is_whole() {
    local members
    read -ra members <<<"$island"
    shows "${members[0]}" status ".converged and .routers == ${#members[@]}" &&
        on "${members[0]}" spinney health
}

round() {
    no_duplicate "$@"
    expect_steady
}

the_guide_is_followed() {
    local router
    stp_ring
    round move a
    round move b c
    round move d
    expect_no_false_alarm
    is_long || return 0
    for router in d c b a; do
        round go_back $router
    done
}

share the_guide_is_followed
