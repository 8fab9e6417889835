# shellcheck shell=bash
# A lab in the guest, whose routers r1, r2 and r3 have kernel interfaces as ports. Each is also the
# name of its network namespace. A case gives a port's name to an interface of its own making, so
# the lab no longer knows which links work, and is not asked.

[[ ! -v TRIANGLE ]] || return 0 # each file of cases sources this one

# shellcheck source=test/support/lab.bash
source test/support/lab.bash
# shellcheck source=test/vm/guest.bash
source test/vm/guest.bash

# The shared tree leaves out r3-r1, which is eth2 at both ends.
readonly TRIANGLE='r1 r2 1, r2 r3 2, r3 r1 9'
readonly WATCH='--interval 50'

forwarder=

# build_lab LINKS [SETTINGS]: starts no daemon. The emulator stalls for longer than the default timers.
build_lab() {
    local tree=min-hop
    [[ $forwarder != bridge ]] || tree=mst
    echo "${1//, /$'\n'}" >"$scratch/network.edges"
    lab_up "$scratch/network.edges" --no-start --forwarder "$forwarder" --tree "$tree" \
        --config "hello-ms: 500, dead-ms: 4000${2:+, $2}"
}

start_routers() {
    lab_do --no-wait 'start: r1' 'start: r2' 'start: r3' >/dev/null
}

# ip_on ROUTER <<<COMMANDS
ip_on() {
    on "$1" ip -batch -
}

# set_link PORT up|down: of the lab's cable between r1 and r2 that has this port at both ends.
set_link() {
    printf 'link set %s %s\n' "r1-$1" "$2" "r2-$1" "$2" | on_cables ip -batch -
}

# port_shows ROUTER PORT PATTERN: of the rest of its line in the table.
port_shows() {
    local table
    table=$(on "$1" spinney show ports)
    echo "$table"
    [[ $table =~ $'\n'$2\ [^$'\n']*$3 ]]
}

# await_ends PORT PATTERN: at both r1 and r2.
await_ends() {
    await port_shows r1 "$@"
    await port_shows r2 "$@"
}

# sweep MTU NAMESPACE...: fails the test for anything worse than a loss.
sweep() {
    on_cables "$BUILD/test/vm/sweep" "$@" && return
    (($? == 3)) || { echo "a frame was doubled or damaged" >"$scratch/damage" && return 0; }
    return 1
}

# await_delivery [MTU NAMESPACE...]: broadcasts of all sizes come to pass between all routers, once.
await_delivery() {
    (($#)) || set -- "$([[ $forwarder == bridge ]] && echo 1500 || echo 1450)" r1 r2 r3
    await on r1 spinney wait --routers 3 --timeout 10
    await sweep "$@"
    [[ ! -e $scratch/damage ]] || fail "$(<"$scratch/await")"
}

# without_duplicates COMMAND...: no broadcast loops or is doubled while it runs.
without_duplicates() {
    measure "$@"
    expect_json "$measured" '.sent > 0 and .duplicates == 0'
}

# expect_warning ROUTER PATTERN: from `spinney check`.
expect_warning() {
    expect_status 0 "$2" on "$1" spinney check "$CONFIG"
}
