# Exhaustive searches of spinney.pml. The bounds of one are "NETWORK EPOCHS FAULTS [CONDITION]...".

BUILD=${BUILD:-build}
readonly MEMORY_MB=7000 TIMEFORMAT='processor %1U %1S'

# A small search takes less time than its compilation.
optimization=0 hash_bits=20

# explore BOUNDS: prints spin's report. Going past the depth counts as an error.
explore() (
    read -r network epochs faults conditions <<<"$1"
    read -ra conditions <<<"$conditions"
    mkdir -p "$BUILD/model"
    room=$(mktemp -d "$(realpath "$BUILD")/model/XXXXXX")
    trap 'rm -r "$room"' EXIT
    cp test/protocol/spinney.pml "$room"
    cd "$room" &&
        spin -o2 "-D${network^^}" -DEPOCHS="$epochs" -DFAULTS="$faults" "${conditions[@]/#/-D}" \
            -a spinney.pml &&
        cc "-O$optimization" -w -DSAFETY -DNOFAIR -DNOREDUCE -DMEMLIM=$MEMORY_MB -o pan pan.c &&
        time ./pan -n -b -m1000 "-w$hash_bits"
) 2>&1

# fail BOUNDS REPORT WHY
fail() {
    printf '%s\n%s: %s\n' "$2" "$1" "$3"
    exit 1
}

# prove BOUNDS MILESTONE...: the search ends, no state has a loop, and each milestone was reached.
prove() {
    local bounds=$1 report milestone
    shift
    report=$(explore "$bounds") || fail "$bounds" "$report" "the search could not run"
    grep -q 'errors: 0$' <<<"$report" || fail "$bounds" "$report" "the search found an error"
    if grep -qE 'not completed|too small' <<<"$report"; then
        fail "$bounds" "$report" "the search was cut short"
    fi
    for milestone; do
        grep -qx "reached $milestone" <<<"$report" ||
            fail "$bounds" "$report" "the search never reached '$milestone'"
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
    report=$(explore "$1") || fail "$1" "$report" "the search could not run"
    grep -q 'assertion violated.*size\[.*>rank\[' <<<"$report" ||
        fail "$1" "$report" "no loop was found"
    echo "$1: a loop"
}
