#!/bin/bash
# The promises to users of the last release, which release.mk builds. Its daemon works beside
# today's and hands over to it, and what was written against it keeps working.
source test/support/scenario.bash

readonly RELEASE=$BUILD/release
readonly OLD_DAEMON=$RELEASE/sbin/spinneyd OLD_CLI=$RELEASE/bin/spinney OLD_LAB=$RELEASE/bin/spinney-lab
readonly OLD_FILES=$RELEASE/share/spinney
[[ -x $OLD_DAEMON ]] || skip "the last release is not built; that takes git's whole history"

OLD_VERSION=$("$OLD_DAEMON" --version | cut -d ' ' -f 2)
NEW_VERSION=$("$BUILD/spinneyd" --version | cut -d ' ' -f 2)
[[ $OLD_VERSION != "$NEW_VERSION" ]] || fail "today's version is still that of the release"

# Prints the path and type of each field in the JSON values on its input. Null has no type.
fields() {
    jq --raw-output 'paths as $path | ($path | map(numbers = "[]") | join(".")) as $name
        | $name, (getpath($path) | values | "\($name): \(type)")'
}

# expect_kept WHAT OLD NEW: each line of the old text is in the new.
expect_kept() {
    [[ -n $2 ]] || fail "the release has no $1"
    expect_equal "$1 that are gone" "" "$(comm -23 <(sort -u <<<"$2") <(sort -u <<<"$3"))"
}

# Files and programs

# Each command that a program's help lists, and each option of each.
usage_of() {
    local command
    for command in '' $("$1" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z-]*\) .*/\1/p'); do
        "$1" ${command:+"$command"} --help | sed -n '/^Options:/,$p' |
            grep -oE '^  (-[a-z], )?--[a-z-]+' | sed "s/^/$command/"
    done
}

commands_and_options_are_kept() {
    local program
    for program in "$OLD_DAEMON" "$OLD_CLI" "$OLD_LAB"; do
        expect_kept "options of ${program##*/}" "$(usage_of "$program")" \
            "$(usage_of "$BUILD/${program##*/}")"
    done
}

configurations_mean_the_same() {
    local file
    cp "$OLD_FILES"/examples/*.yaml "$scratch"
    cat >"$scratch/other-keys.yaml" <<'CONFIG'
{router-id: 10.0.0.9, algorithm: hs2, forwarder: dpdk, queues: 2, grace-ms: 0, ethertype: 0x88b6,
 socket: other.sock, metrics: "[::1]:9464", log-level: debug, ports: {eth1: }}
CONFIG
    "$OLD_LAB" plan "$OLD_FILES/networks/campus.csv" --configs "$scratch/planned" >/dev/null
    for file in "$scratch"/*.yaml "$scratch"/planned/*.yaml; do
        "$OLD_CLI" check --print "$file" >"$scratch/old"
        "$BUILD/spinney" check --print "$file" | diff "$scratch/old" -
    done
}

# lab_json_is_kept ARGUMENT...: both labs succeed, and today's prints all the fields of the old.
lab_json_is_kept() {
    "$OLD_LAB" "$@" --json >"$scratch/old"
    "$LAB" "$@" --json >"$scratch/new"
    expect_kept "fields of $*" "$(fields <"$scratch/old")" "$(fields <"$scratch/new")"
}

drills_play_the_same_steps() {
    local file
    for file in "$OLD_FILES"/drills/*.yaml; do
        lab_json_is_kept drill "$file" --sim --trees
        [[ $file == */random.yaml ]] || # which may draw kinds of fault that the release lacks
            diff <(jq '.steps[].step' "$scratch/old") <(jq '.steps[].step' "$scratch/new")
    done
}

networks_give_the_same_trees() {
    local file tree
    for file in "$OLD_FILES"/networks/*; do
        for tree in mst min-hop arborescence; do
            lab_json_is_kept plan "$file" --tree $tree
            diff <(jq '.routers, .links, .trees[].cost' "$scratch/old") \
                <(jq '.routers, .links, .trees[].cost' "$scratch/new")
        done
    done
    lab_json_is_kept sim ring:4 --tree arborescence
    lab_json_is_kept sim ring:4 --compare
}

# Its source compiles with today's header. Its binary runs with both libraries installed, and would
# be handed today's structures, which have grown, if the soname had stayed.
the_embedding_example_works() {
    local expected library
    library=$(echo "$BUILD"/libspinney.so.*."$NEW_VERSION")
    mkdir "$scratch/lib"
    ln -s "$library" "$scratch/lib/$(objdump -p "$library" | awk '$1 == "SONAME" {print $2}')"
    cc -o "$scratch/old" "$OLD_FILES/examples/embed.c" -I"$RELEASE/include" -L"$RELEASE/lib" -lspinney
    cc -o "$scratch/new" "$OLD_FILES/examples/embed.c" -Wall -Werror -Ilib "$library"

    expected=$(LD_LIBRARY_PATH=$RELEASE/lib "$scratch/old")
    expect_equal "the example" "$expected" "$(LD_LIBRARY_PATH=$scratch/lib "$scratch/new")"
    expect_equal "its binary" "$expected" "$(LD_LIBRARY_PATH=$scratch/lib:$RELEASE/lib "$scratch/old")"
    LD_LIBRARY_PATH=$scratch/lib:$RELEASE/lib ldd "$scratch/old" | grep -cF "$RELEASE/lib/" >/dev/null
    expect_kept "functions" "$(nm -D --defined-only -j "$RELEASE/lib/libspinney.so" | cut -d @ -f 1)" \
        "$(nm -D --defined-only -j "$library" | cut -d @ -f 1)"
}

# Real daemons

# Every second router is the release's. A drill has central code judge the trees after each step.
play_mixed_network() {
    wrap_daemon <<<"! grep -Eq '^name: r[135]$' $CONFIG || exec '$OLD_DAEMON' \"\$@\""
    drill --daemon "$scratch/wrapper" --forwarder "$FORWARDER" "$@" <<DRILL
topology: grid:2x3
config: {hello-ms: $HELLO_MS, dead-ms: $DEAD_MS, key-file: keys}
steps:
  - cut: {pick: tree-link}
  - mend: {pick: last}
  - cost: [r1, r2]
    to: 90
  - drain: [r2, r3]
  - restart: r1
  - restart: r2
DRILL
    expect_equal "the daemons that ran" "$(printf '%s\n' "$OLD_VERSION" "$NEW_VERSION" | sort)" \
        "$(grep -ohP 'spinneyd \K\S+(?= is running)' "$scratch"/kept/*.log | sort -u)"
    ! grep -E "$FALSE_ALARM" "$scratch"/kept/*.log || fail "a false alarm"
}

# Between them the forwarders carry the messages of every algorithm.
mixed_networks_agree() {
    local algorithm
    local -A algorithms=([bridge]='ghs ghs-ties' [tc]='dalal hs1' [dpdk]='hs2 humblet')
    for algorithm in ${algorithms[$FORWARDER]}; do
        play_mixed_network --algorithm "$algorithm"
    done
    # Here each version's tc and dpdk meet both of the other's, and must read their data frames.
    [[ $FORWARDER != bridge ]] || return 0
    play_mixed_network --tree "$TREE" --routers "$(printf 'r%s: {forwarder: %s}, ' \
        1 dpdk 2 tc 3 tc 4 dpdk 5 tc 6 dpdk)"
}

# drill_with_events CLI: prints the events of a live drill on a, and its result without the values,
# since a time is null if its moment came late.
drill_with_events() {
    local events
    exec {events}< <(on a timeout 60 socat -,ignoreeof "UNIX:$SOCKET" 2>/dev/null \
        <<<'{"command": "events"}' || true) # it ends by a broken pipe
    read -r -u "$events"
    on a "$1" drill eth1 --for 0.1 --json | jq '{drill: map_values(null)}'
    sed -u '/adjacency-up/,${/"switch"/q}' <&"$events" |
        jq 'select(.event | test("^(adjacency|switch)")) | {(.event): .}'
}

# interface_of CLI VERSION: the fields of each answer of a's daemon, and its metrics with their labels.
interface_of() {
    local what
    await shows a topology "all(.routers[]; .version == \"$2\")"
    for what in status ports trees topology counters; do
        on a "$1" show $what --json | jq "{$what: .}"
    done | fields
    on a socat -t 60 - TCP:127.0.0.1:9464,shut-none <<<$'GET /metrics HTTP/1.0\r\n\r' |
        sed -En '/^# TYPE/p; /^spinney_/{s/="[^"]*"//g; s/ [0-9]+$//p}' | grep spinney_
    drill_with_events "$1" | fields
}

# With dpdk, `interface` ends with its daemon, except on a, where it was made beforehand.
upgrade() {
    local address
    address=$(on "$1" cat /sys/class/net/spn0/address)
    on "$1" touch /run/spinney/upgraded
    lab_do "restart: $1"
    shows "$1" status ".version == \"$NEW_VERSION\""
    [[ $FORWARDER == dpdk && $1 != a ]] ||
        expect_equal "the address of spn0" "$address" "$(on "$1" cat /sys/class/net/spn0/address)"
}

# Each old router lies between new ones, and sends no beacon. An alarm takes fewer than these.
a_mixed_network_is_healthy() {
    await shows a counters ".router.beacons_sent >= $(($(counter a .router.beacons_sent) + 7))"
    shows a counters '.router.beacons_received >= 7'
    expect_json "$(on a spinney health --json)" \
        '[.remarks[] | select(.kind == "no-report").routers[].name] == ["b", "d"]'
    expect_json "$(on a spinney trace e --json)" .arrives
}

each_router_upgrades_in_turn() {
    local router before after
    wrap_daemon <<SCRIPT
[ $FORWARDER != dpdk ] || ! grep -qx 'name: a' $CONFIG || [ -e /sys/class/net/spn0 ] ||
    ip tuntap add spn0 mode tap multi_queue
[ -e /run/spinney/upgraded ] || exec '$OLD_DAEMON' "\$@"
SCRIPT
    SETTINGS="key-file: $scratch/keys, metrics: 9464" network_up --daemon "$scratch/wrapper"
    before=$(interface_of "$OLD_CLI" "$OLD_VERSION")
    expect_recovery 'drain: [c, d, 2]'

    for router in a c e b d; do
        if [[ $FORWARDER == dpdk ]]; then
            measure upgrade "$router"
        else
            lossless upgrade "$router"
            logged "$router" 'adopted the forwarding state'
        fi
        await_delivery
        [[ $router != e ]] || a_mixed_network_is_healthy
    done
    expect_no_false_alarm

    port_is c eth4 .drained
    on c "$OLD_CLI" undrain eth4
    expect_recovery
    after=$(interface_of spinney "$NEW_VERSION")
    expect_kept "fields and metrics" "$before" "$after"
}

# The service runs today's --close-ports after the old daemon, if that dies during an upgrade.
what_the_release_left_is_cleaned_up() {
    [[ $FORWARDER != dpdk ]] || return 0 # whose forwarding ends with its daemon
    SETTINGS='grace-ms: 600000' network_up --daemon "$OLD_DAEMON"
    stop_for_restart b
    await pings a 10.1.0.2
    on b "$BUILD/spinneyd" --close-ports
    ! pings a 10.1.0.2 || fail "b's ports are still open"
    on b "$BUILD/spinneyd" --withdraw
    expect_json "$(on b ip -json link)" \
        'all(.master == null and .altnames == null and (.ifname | test("^spn|^spinney") | not))'
    expect_equal "filters" "" "$(on b tc filter show dev eth1 ingress)"
}

shopt -s inherit_errexit
(umask 077 && "$OLD_CLI" keygen >"$scratch/keys")
if [[ -z $FORWARDER ]]; then
    commands_and_options_are_kept
    configurations_mean_the_same
    drills_play_the_same_steps
    networks_give_the_same_trees
    the_embedding_example_works
fi
play mixed_networks_agree each_router_upgrades_in_turn what_the_release_left_is_cleaned_up
