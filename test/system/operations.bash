# shellcheck shell=bash
# What the tests of operating a router share: one small network whose trees are easy to see.
#
#     a --1-- b         Each router's ports are eth1, eth2 and so on, in the order of `links`.
#     |       |         The shared tree leaves out d-a.
#     9       2
#     |       |
#     d --3-- c --1-- e

# shellcheck source=test/support/lab.bash
source test/support/lab.bash

# square_up SETTINGS: the timers leave room for a busy machine.
square_up() {
    local links=('a b 1' 'b c 2' 'c d 3' 'd a 9' 'c e 1')
    printf '%s\n' "${links[@]}" >"$scratch/square.edges"
    lab_up "$scratch/square.edges" --config "dead-ms: 700, $1"
}

# edit ROUTER SED-SCRIPT: changes its configuration file.
edit() {
    on "$1" sed -i "$2" "$CONFIG"
}

# show ROUTER WHAT: as JSON.
show() {
    on "$1" spinney show "$2" --json
}

# signal ROUTER SIGNAL: to its daemon.
signal() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on "$1" sh -c 'kill -"$0" "$(cat /run/spinney/pid)"' "$2"
}

logged() {
    on "$1" grep -Eq -- "$2" /run/spinney/log
}

# lossless COMMAND...: no broadcast is lost or doubled while it runs.
lossless() {
    measure "$@"
    expect_json "$measured" '.sent > 0 and .lost == 0 and .duplicates == 0'
}

# same_epoch COMMAND...: no router starts an epoch while it runs.
same_epoch() {
    local before
    before=$(show a status | jq .epoch)
    "$@"
    on a spinney wait --routers 5
    expect_json "$(show a status)" ".epoch == $before"
}
