#!/bin/bash
# Exhaustive searches of spinney.pml, and proof that they can find a loop. The bounds of a search
# are "NETWORK EPOCHS FAULTS [CONDITION]...". Those of the long run need 1 GB of memory.
source test/support/check.bash

# A small search takes less time than its compilation.
OPTIMIZATION=$(short_or_long 0 1) HASH_BITS=$(short_or_long 20 25)
readonly OPTIMIZATION HASH_BITS MEMORY_MB=7000 TIMEFORMAT='processor %1U %1S'

# explore BOUNDS: prints spin's report. Going past the depth counts as an error.
explore() (
    read -r network epochs faults conditions <<<"$1"
    read -ra conditions <<<"$conditions"
    mkdir -p "$BUILD/model"
    folder=$(mktemp -d "$BUILD/model/XXXXXX")
    trap 'rm -r "$folder"' EXIT
    cp test/protocol/spinney.pml "$folder"
    cd "$folder" &&
        spin -o2 "-D${network^^}" -DEPOCHS="$epochs" -DFAULTS="$faults" "${conditions[@]/#/-D}" \
            -a spinney.pml &&
        cc "-O$OPTIMIZATION" -w -DSAFETY -DNOFAIR -DNOREDUCE -DMEMLIM=$MEMORY_MB -o pan pan.c &&
        time ./pan -n -b -m1000 "-w$HASH_BITS"
) 2>&1

# reject BOUNDS REPORT WHY
reject() {
    echo "$2"
    fail "$1: $3"
}

# prove BOUNDS MILESTONE...: the search ends, no state has a loop, and each milestone was reached.
prove() {
    local bounds=$1 report milestone
    shift
    report=$(explore "$bounds") || reject "$bounds" "$report" "the search could not run"
    grep -q 'errors: 0$' <<<"$report" || reject "$bounds" "$report" "the search found an error"
    if grep -qE 'not completed|too small' <<<"$report"; then
        reject "$bounds" "$report" "the search was cut short"
    fi
    for milestone; do
        grep -qx "reached $milestone" <<<"$report" ||
            reject "$bounds" "$report" "the search never reached '$milestone'"
    done
    awk -v bounds="$bounds" '
        /states, stored/ { states = $1 }
        /total actual memory/ { mb = $1 }
        /^processor/ { seconds = $2 + $3 }
        END { printf "%s: no loop in %d states (%d MB, %.1f s)\n", bounds, states, mb, seconds }
    ' <<<"$report"
}

# refute BOUNDS: some state has a loop, which is the one assertion that compares a size with a rank.
refute() {
    local report
    report=$(explore "$1") || reject "$1" "$report" "the search could not run"
    grep -q 'assertion violated.*size\[.*>rank\[' <<<"$report" ||
        reject "$1" "$report" "no loop was found"
    echo "$1: a loop"
}

if is_long; then
    prove 'triangle 2 2' graft overlap loss-in-switch repair join-after-reboot
    prove 'diamond 1 2 NO_REBOOTS' graft loss-in-switch repair two-repairs
    prove 'ring 1 2' graft loss-in-switch repair join-after-reboot
    prove 'ring 2 1' graft overlap loss-in-switch repair join-after-reboot
    prove 'diamond 1 1' graft loss-in-switch repair two-repairs join-after-reboot
else
    prove 'triangle 2 1' graft overlap loss-in-switch repair join-after-reboot
    prove 'triangle 1 2' graft loss-in-switch repair join-after-reboot
    prove 'ring 1 1' graft loss-in-switch repair join-after-reboot
    prove 'parallel 1 2' graft repair join-after-reboot
    prove 'diamond 0 2' repair two-repairs

    refute 'ring 1 0 NO_BARRIER'
    refute 'triangle 2 0 NO_BARRIER'
    refute 'ring 1 1 REPAIR_AFTER_PRUNE'
    refute 'triangle 0 1 NOTICE_BEFORE_CLOSE'
    refute 'parallel 0 1 ANY_CROSSING_LINK'
    refute 'diamond 0 2 NO_REBOOTS NO_COMMON_ORDER'
fi
