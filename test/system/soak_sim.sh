#!/bin/bash
# soak_sim.sh COUNT FIRST_SEED JOBS: fault schedules in the simulator, shared among the cores.
# $SCHEDULES names another program that plays them.
set -euo pipefail

export SCHEDULES=${SCHEDULES:-${BUILD:-build}/schedules} BATCH=${BATCH:-500}
export SEED_LIMIT_S=${SEED_LIMIT_S:-60} BATCH_LIMIT_S=600

# A crash or a hang does not say its seed, so a batch that fails is played again one seed at a time.
name_the_seed() {
    local seed said
    for seed in $(seq "$1" "$2"); do
        said=$(timeout --verbose "$SEED_LIMIT_S" "$SCHEDULES" 1 "$seed" 2>&1) && continue
        printf '%s\nFAILED: seed %s. To replay it: %s 1 %s\n' "$said" "$seed" "$SCHEDULES" "$seed"
        return
    done
    echo "FAILED: seeds $1 to $2, though each passes alone: $SCHEDULES $(($2 - $1 + 1)) $1"
}

# run_batch LAST_SEED_OF_ALL FIRST_SEED
run_batch() {
    local first=$2 last=$(($2 + BATCH - 1 < $1 ? $2 + BATCH - 1 : $1))
    if ! timeout "$BATCH_LIMIT_S" "$SCHEDULES" $((last - first + 1)) "$first" &>/dev/null; then
        name_the_seed "$first" "$last" >&2
        return 255 # xargs then starts no more
    fi
    ((last / 10000 == (first - 1) / 10000)) || echo "  at seed $last" >&2
}

if ! [[ $* =~ ^([1-9][0-9]{0,14}( |$)){3}$ ]]; then
    echo "soak-sim: the count, the first seed and the jobs must be whole numbers from 1, not: $*" >&2
    exit 2
fi
count=$1 first=$2 last=$(($2 + $1 - 1))

export -f name_the_seed run_batch
xargs --max-procs "$3" --max-args 1 bash -c 'run_batch "$@"' - "$last" \
    < <(seq "$first" "$BATCH" "$last") || exit 1
echo "Passed: $count schedules, seeds $first to $last, in $SECONDS s. None looped, and each ended on the best trees."
