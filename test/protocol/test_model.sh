#!/bin/bash
# Exhaustive searches of the models, and proof that they notice a broken rule. The bounds of a
# search are "MODEL NETWORK [DEFINITION]...". Those of the long run need 3 GB of memory.
source test/support/check.bash

# A small search takes less time than its compilation.
OPTIMIZATION=$(short_or_long 0 1) HASH_BITS=$(short_or_long 20 25)
readonly OPTIMIZATION HASH_BITS MEMORY_MB=7000 TIMEFORMAT='processor %1U %1S'

# explore BOUNDS: prints spin's report. Going past the depth counts as an error.
explore() (
    read -r model network definitions <<<"$1"
    read -ra definitions <<<"$definitions"
    mkdir -p "$BUILD/model"
    folder=$(mktemp -d "$BUILD/model/XXXXXX")
    trap 'rm -r "$folder"' EXIT
    cp test/protocol/*.pml "$folder"
    cd "$folder" &&
        spin -o2 "-D${network^^}" "${definitions[@]/#/-D}" -a "$model.pml" &&
        cc "-O$OPTIMIZATION" -w -DSAFETY -DNOFAIR -DNOREDUCE -DMEMLIM=$MEMORY_MB -o pan pan.c &&
        time ./pan -n -b -m1000 "-w$HASH_BITS"
) 2>&1

# reject BOUNDS REPORT WHY
reject() {
    echo "$2"
    fail "$1: $3"
}

# prove BOUNDS MILESTONE...: the search ends, every assertion holds, and each milestone was reached.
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
        END { printf "%s: no error in %d states (%d MB, %.1f s)\n", bounds, states, mb, seconds }
    ' <<<"$report"
}

# refute BOUNDS ASSERTION: the search stops at the assertion of that name.
refute() {
    local report
    report=$(explore "$1") || reject "$1" "$report" "the search could not run"
    grep -q "assertion violated.*\b$2\b" <<<"$report" ||
        reject "$1" "$report" "the search did not refute '$2'"
    echo "$1: not $2"
}

readonly SWITCHOVERS=(graft repair repair-in-switch two-bases held-back)
readonly DECLINES=(decline join-after-decline) VETOES=(veto regain)
readonly ELECTIONS=(handover held-closed beside-open doubt-ends)

if is_long; then
    prove 'spinney triangle EPOCHS=2 FAULTS=1 OLD_ORDER' "${SWITCHOVERS[@]}" "${DECLINES[@]}" \
        overlap three-bases rearm join-after-reboot
    prove 'spinney triangle EPOCHS=2 FAULTS=2 NO_REBOOTS' "${SWITCHOVERS[@]}" "${DECLINES[@]}" \
        overlap three-bases loss-in-switch
    prove 'spinney parallel EPOCHS=2 FAULTS=2 NO_REBOOTS' "${SWITCHOVERS[@]}" "${DECLINES[@]}" \
        three-bases second-repair
    prove 'spinney ring EPOCHS=1 FAULTS=2 OLD_ORDER' "${SWITCHOVERS[@]}" loss-in-switch rearm \
        join-after-reboot
    prove 'spinney ring EPOCHS=2 FAULTS=0 OLD_ORDER' graft overlap rearm
    prove 'spinney ring EPOCHS=2 FAULTS=1 NO_REBOOTS' "${SWITCHOVERS[@]}" "${DECLINES[@]}" overlap \
        three-bases loss-in-switch
    prove 'spinney diamond EPOCHS=0 FAULTS=4' two-repairs second-repair
    prove 'spinney diamond EPOCHS=1 FAULTS=1' "${SWITCHOVERS[@]}" loss-in-switch join-after-reboot
    prove 'spinney diamond EPOCHS=1 FAULTS=2 NO_REBOOTS' "${SWITCHOVERS[@]}" loss-in-switch \
        two-repairs second-repair

    refute 'spinney triangle EPOCHS=2 FAULTS=0 NO_BARRIER' loop_free
    refute 'spinney ring EPOCHS=2 FAULTS=0 OLD_ORDER ARMED_WITHOUT_BASIS' loop_free
    refute 'spinney ring EPOCHS=1 FAULTS=1 ASK_ONLY_OLDEST' loop_free
    refute 'spinney ring EPOCHS=1 FAULTS=1 ASK_ONLY_NEWEST' loop_free
    refute 'spinney triangle EPOCHS=1 FAULTS=1 NEWS_FOR_LATER_BASES' loop_free
    refute 'spinney triangle EPOCHS=0 FAULTS=1 LOST_PORT_STAYS_ALLOWED' loop_free
    refute 'spinney triangle EPOCHS=0 FAULTS=1 NOTICE_BEFORE_CLOSE' loop_free
    refute 'spinney parallel EPOCHS=0 FAULTS=1 ANY_CROSSING_LINK' loop_free
    refute 'spinney parallel EPOCHS=0 FAULTS=2 PASS_OVER_OPEN_SPARE' loop_free
    refute 'spinney diamond EPOCHS=0 FAULTS=2 NO_REBOOTS NO_COMMON_ORDER' loop_free

    prove 'joining pair FAULTS=2 LACKING' "${DECLINES[@]}" "${VETOES[@]}" start-above-inviter
    prove 'joining line FAULTS=2' decline start-above-inviter
    prove 'joining triangle FAULTS=1 LACKING' "${DECLINES[@]}" "${VETOES[@]}" start-above-inviter
    prove 'joining triangle FAULTS=1 MIXED' "${DECLINES[@]}" "${VETOES[@]}" decline-old \
        start-above-inviter
    prove 'joining triangle FAULTS=2 NO_REBOOTS' "${DECLINES[@]}" start-above-inviter
    prove 'joining ring FAULTS=1 NO_REBOOTS LACKING' "${DECLINES[@]}" "${VETOES[@]}"
    prove 'joining diamond FAULTS=1 NO_REBOOTS' "${DECLINES[@]}"

    refute 'joining line FAULTS=1 DECLINE_ON_ANY_LINK' answered
    refute 'joining line FAULTS=1 START_ABOVE_OWN' welcome
    refute 'joining pair FAULTS=1 KEEP_DECLINED_LINK' agreed
    refute 'joining pair FAULTS=2 INVITATION_OUTLIVES_EPOCH' finite
    refute 'joining line FAULTS=1 MIXED JOIN_REGARDLESS' capable
    refute 'joining line FAULTS=1 INVITE_ONCE' united
    refute 'joining line FAULTS=1 START_UNINVITED' finite

    prove 'election pair FAULTS=5 JOINS' "${ELECTIONS[@]}" joined-loop
    prove 'election triangle FAULTS=2 JOINS' "${ELECTIONS[@]}" joined-loop

    refute 'election pair FAULTS=2 NO_DEFERENCE' loop_free
    refute 'election pair FAULTS=2 NO_ANSWER' loop_free
    refute 'election pair FAULTS=2 NO_DOUBT' loop_free
    refute 'election pair FAULTS=2 KEEP_OLD_POLLS' loop_free
    refute 'election pair FAULTS=2 OPEN_OVER_ITS_HEAD' loop_free
    refute 'election pair FAULTS=2 JOINS ONLY_JOINS STAY_OPEN' ended
    refute 'election pair FAULTS=2 NEVER_ASK' elected
else
    prove 'spinney triangle EPOCHS=2 FAULTS=1 NO_REBOOTS' "${SWITCHOVERS[@]}" "${DECLINES[@]}" \
        overlap three-bases loss-in-switch
    prove 'spinney triangle EPOCHS=1 FAULTS=2' "${SWITCHOVERS[@]}" loss-in-switch join-after-reboot
    prove 'spinney ring EPOCHS=1 FAULTS=1 NO_REBOOTS OLD_ORDER' "${SWITCHOVERS[@]}" rearm
    prove 'spinney parallel EPOCHS=1 FAULTS=2 NO_REBOOTS' "${SWITCHOVERS[@]}" second-repair
    prove 'spinney diamond EPOCHS=0 FAULTS=2' repair two-repairs second-repair

    refute 'spinney ring EPOCHS=1 FAULTS=0 NO_BARRIER' loop_free

    prove 'joining pair FAULTS=1' "${DECLINES[@]}" start-above-inviter
    prove 'joining triangle FAULTS=1 NO_REBOOTS MIXED' "${DECLINES[@]}" "${VETOES[@]}" decline-old
    prove 'joining line FAULTS=1 LACKING' decline "${VETOES[@]}"

    refute 'joining line FAULTS=1 DECLINE_IN_SILENCE' answered

    prove 'election pair FAULTS=2 JOINS' "${ELECTIONS[@]}" joined-loop
    refute 'election pair FAULTS=1 IGNORE_RETURNS' loop_free
fi
