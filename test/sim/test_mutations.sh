#!/bin/bash
# The schedules can fail. Each rule that keeps the network free of loops is broken in a copy of its
# source, and the schedules must then find a loop.
set -eu

BUILD=${BUILD:-build}
mkdir -p "$BUILD/mutants"

# mutant NAME ALGORITHM SOURCE SED-SCRIPT
mutant() {
    local program=$BUILD/mutants/$1 output
    sed -e "$4" "$3" >"$program.c"
    if cmp -s "$3" "$program.c"; then
        echo "$1: the mutation no longer applies to $3"
        exit 1
    fi
    MAKEFLAGS='' make -s BUILD="$BUILD" "$program"
    output=$("$program" 30000 1 "$2" 2>&1) || true
    printf '%s: ' "$1"
    grep -o 'seed .* closed a loop .*' <<<"$output" || {
        printf 'no loop was found\n%s\n' "$output"
        exit 1
    }
}

no_barrier='s/^    forwarder->mid_switch = true;/& graft(router, true);/
            s/^static void prune(/static void graft(struct spn_router *, bool);\n&/
            s/if (!epoch->barrier.reported && may_report(router))/if (false)/'
mutant no-barrier ghs lib/router/switch.c "$no_barrier"
mutant no-barrier-per-source humblet lib/router/switch.c "$no_barrier"

mutant unconfirmed-prune ghs lib/router/switch.c \
    's/return router->forwarder.confirmed && /return /'

mutant repair-after-prune ghs lib/router/switch.c \
    '/^    repair_disarm(router);/d; s/^    repair_arm(router);/repair_disarm(router); &/'

mutant any-crossing-link ghs lib/router/topology.c \
    's/^        if (edge->in_tree ||/        if (!touches(edge, self) || edge->in_tree ||/'

mutant unconfirmed-notice ghs lib/router/repair.c \
    's/repair->own_count && router->forwarder.confirmed/repair->own_count/'
