#!/bin/bash
# The simulator's checks can fail. Each rule that keeps the network free of loops is broken in a
# copy of its source, and a test must then find a loop.
set -eu

BUILD=${BUILD:-build}
mkdir -p "$BUILD/mutants"

# mutant NAME SOURCE SED-SCRIPT TEST [ARGUMENT...]
mutant() {
    local name=$1 source=$2 script=$3 test=$4 program=$BUILD/mutants/$1 output
    shift 4
    sed -e "$script" "$source" >"$program.c"
    if cmp -s "$source" "$program.c"; then
        echo "$name: the mutation no longer applies to $source"
        exit 1
    fi
    MAKEFLAGS='' make BUILD="$BUILD" JUDGE="$test" "$program" >/dev/null
    output=$("$program" "$@" 2>&1) || true
    printf '%s: ' "$name"
    grep 'closed a loop' <<<"$output" || {
        printf 'no loop was found\n%s\n' "$output"
        exit 1
    }
}

# Every router grafts as soon as it has pruned, and ignores what the others say of the barrier.
no_barrier='s/ && portset_empty(&router->epoch.barrier.awaited)//
            s/if (epoch->parent == SPN_PORT_NONE)/if (true)/
            s/return -EBADMSG/return 0/'
mutant no-barrier lib/router/switchover.c "$no_barrier" test_schedules 2000 1 ghs
mutant no-barrier-per-source lib/router/switchover.c "$no_barrier" test_schedules 2000 1 humblet

mutant report-before-the-prune-is-confirmed lib/router/switchover.c \
    's/return router->fib.confirmed && /return /' test_schedules 2000 1 ghs

mutant notice-before-the-close-is-confirmed lib/router/repair.c \
    's/repair->own_count && router->fib.confirmed/repair->own_count/' \
    test_schedules 2000 1 ghs

mutant any-crossing-link-as-replacement lib/router/topology.c \
    's/if (edge->in_tree ||/if (!touches(edge, self) || edge->in_tree ||/' test_schedules 2000 1 ghs

mutant repair-after-a-prune lib/router/switchover.c \
    '/^    repair_disarm(router);/d; s/^    repair_arm(router);/repair_disarm(router); &/' \
    test_recovery
