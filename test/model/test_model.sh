#!/bin/bash
# Exhaustive searches of the model, and proof that they can find a loop.
set -euo pipefail

BUILD=${BUILD:-build}

# explore NETWORK EPOCHS FAULTS [MUTATION]: prints spin's report. After the first epoch, so many more
# may start, and so many faults (a lost link or a reboot) may happen.
explore() (
    mkdir -p "$BUILD/model"
    cp test/model/spinney.pml "$BUILD/model"
    cd "$BUILD/model"
    spin -o2 "-D${1^^}" -DEPOCHS="$2" -DFAULTS="$3" ${4:+"-D$4"} -a spinney.pml
    cc -O1 -w -DSAFETY -DNOFAIR -DNOREDUCE -DMEMLIM=2000 -o pan pan.c
    ./pan -n -m10000 -w22
)

# The search finishes, and no state has a loop.
prove() {
    local report
    report=$(explore "$@")
    if ! grep -q 'errors: 0$' <<<"$report" || grep -qE 'not completed|too small' <<<"$report"; then
        echo "$report"
        exit 1
    fi
    echo "$*: no loop in $(awk '/states, stored/ {print $1}' <<<"$report") states"
}

# With that rule broken, some state has one.
refute() {
    local report
    report=$(explore "$@")
    if ! grep -q 'assertion violated' <<<"$report"; then
        echo "$report"
        exit 1
    fi
    echo "$*: a loop"
}

prove ring 1 1
prove triangle 2 0
prove parallel 1 1
refute ring 1 0 NO_BARRIER
refute ring 1 1 REPAIR_AFTER_PRUNE
refute parallel 0 1 ANY_CROSSING_LINK
