# shellcheck shell=bash
# What the tests of failing calls share: a lab whose daemons run under preload.c.
#
#     e --3-- a --2-- b      The best trees leave out e-d and c-d. Draining a makes them
#      \      |       |      take both, so that a closes two ports in one plan, and
#       8     1       2      undraining makes it open two.
#        \    |       |
#         '-- d --9-- c      A link is open only if both its ends are. So it takes two routers
#                            that cannot close, such as a and b, to make a loop possible.

# shellcheck source=test/system/operations.bash
source test/system/operations.bash

readonly INJECT=$BUILD/test/system/inject DAEMON=$scratch/spinneyd
WATCH=${WATCH:---interval 10 --sources a,c}
failures=0 chances=0 # of the faults that `relieve` last ended

# What the log calls each failure of netlink.
# shellcheck disable=SC2034 # for the tests
readonly -A CAUSES=(
    [refused]='Operation not supported'
    [unsent]='No buffer space'
    [lost]='No buffer space'
    [late]='Cannot allocate memory'
)

# kite_up FORWARDER: a also has an interface `spare`, which is not a port and leads nowhere.
kite_up() {
    local tree=arborescence
    [[ $1 != bridge ]] || tree=mst
    printf '%s\n' 'a b 2' 'a d 1' 'a e 3' 'b c 2' 'c d 9' 'd e 8' >"$scratch/kite.edges"
    "$BUILD/spinney" keygen >"$scratch/keys"
    printf '#!/bin/bash\nLD_PRELOAD=%q exec %q "$@"\n' \
        "$BUILD/test/system/inject_preload.so" "$BUILD/spinneyd" >"$DAEMON"
    chmod +x "$DAEMON"
    lab_up "$scratch/kite.edges" --forwarder "$1" --tree $tree --daemon "$DAEMON" \
        --config "dead-ms: 700, grace-ms: 600000, metrics: 9464, key-file: $scratch/keys"
    on a ip -batch - <<<$'link add spare up type veth peer name nowhere\nlink set nowhere up'
}

# both COMMAND ARGUMENT...: for a, and then for b.
both() {
    "$1" a "${@:2}" && "$1" b "${@:2}"
}

# afflict ROUTER FAULT... [OPTION]...: see `inject --help`. Its log starts afresh.
afflict() {
    on "$1" sh -c ': >/run/spinney/log; exec "$@"' sh "$INJECT" "${@:2}"
}

# relieve ROUTER
relieve() {
    # shellcheck disable=SC2034 # for the tests
    read -r failures chances < <(on "$1" "$INJECT")
}

# begin ROUTER drain|undrain PORT|--all: does not wait for the trees.
begin() {
    expect_status 1 'stands' on "$1" spinney "$2" "$3" --timeout 0
}

# reaches ROUTER ROUTER: whether a ping from the one is answered by the other.
reaches() {
    local -A numbers=([a]=1 [b]=2 [d]=3 [e]=4 [c]=5)
    on "$1" ping -c 1 -W 0.2 "10.1.0.${numbers[$2]}"
}

# go_on_without N: c, d and e have left out N routers, and frames pass between them.
go_on_without() {
    await shows c status ".converged and .routers == 5 - $1"
    await reaches c e
}

# The routers agree again, and each hears every broadcast of each other once.
recovers() {
    # shellcheck disable=SC2119 # with no step it only waits
    lab_do
    await delivers_once a b c d e
}
