#!/bin/bash
# run.sh TEST...: runs each test from the top of the tree, and prints the output of those that fail.
#
# A test exits 0 to pass, and 77 to be skipped, with the reason as its last line. One that leaves
# out only a part prints "[  SKIPPED ] REASON", as cmocka does. With CI=true both count as failures,
# unless all that is missing is other people's networks. A run in which nothing passed fails.
#
# Tests with real ports mostly wait, so $PORT_JOBS of them run at a time. The others only compute,
# and run one by one in the time that is left. A script with the line "# Runs alone." has no other
# test with real ports beside it, and nor has one that boots a guest.
set -u

export BUILD=${BUILD:-build} CMOCKA_MESSAGE_OUTPUT=STDOUT
readonly SKIPPED=77 LIMIT_S=${LIMIT_S:-600} PORT_JOBS=${PORT_JOBS:-2}
readonly VERDICTS=$BUILD/log/verdicts CLAIMS=$BUILD/log/claims

# report_skip WHAT REASON
report_skip() {
    if [[ ${CI-} == true && $2 != '../shared/topologies is absent' ]]; then
        printf 'FAIL  %s: skipped, which CI=true forbids: %s\n' "$1" "$2"
    else
        printf 'skip  %s: %s\n' "$1" "$2"
    fi
}

# skipped_parts LOG: prints their reasons, without cmocka's line that counts them.
skipped_parts() {
    sed -n '/ test(s), listed below:$/d; s/.*\[  SKIPPED \] //p' "$1" | sort -u
}

# run_test TEST [WRAPPER]...
run_test() {
    local name=${1#*test/} reason
    local log=$BUILD/log/${name//\//-}.log
    SECONDS=0
    "${@:2}" timeout --kill-after=20 "$LIMIT_S" "$1" </dev/null >"$log" 2>&1 3>&-
    case $? in
    0) printf 'pass  %s (%d s)\n' "$name" "$SECONDS" ;;
    "$SKIPPED") report_skip "$name" "$(tail -n 1 "$log")" ;;
    *)
        printf 'FAIL  %s (%d s)\n' "$name" "$SECONDS"
        awk '{print "      " $0}' "$log"
        return
        ;;
    esac
    skipped_parts "$log" | while read -r reason; do
        report_skip "part of $name" "$reason"
    done
}

# The dataplane's tests do, and so does a script that sources the functions for a lab.
has_real_ports() {
    [[ $1 == *test/dataplane/* ]] ||
        grep -EqsI '^(source|\.) test/support/(lab|scenario|data_faults|access)\.bash' "$1"
}

# count PATTERN: of the lines that were printed.
count() {
    grep -Ec "^$1" "$VERDICTS"
}

# share_out JOBS TEST...: each job takes the next test that no other has claimed. This is a
# pipeline, and has no background job, so that Ctrl-C ends them all.
share_out() {
    local i
    (($1 > 0)) || return 0
    share_out $(($1 - 1)) "${@:2}" >&3 | for ((i = 2; i <= $#; i++)); do
        ! mkdir "$CLAIMS/$i" 2>/dev/null || run_test "${!i}"
    done
}

computing=() alone=() sharing=()
for test; do
    if [[ $test == */vm_* ]]; then
        alone+=("$test")
    elif ! has_real_ports "$test"; then
        computing+=("$test")
    elif grep -qsIx '# Runs alone\.' "$test"; then
        alone+=("$test")
    else
        sharing+=("$test")
    fi
done

rm -rf "$CLAIMS"
mkdir -p "$CLAIMS"
{
    for test in "${computing[@]}"; do run_test "$test" nice; done >&3 | {
        for test in "${alone[@]}"; do run_test "$test"; done
        share_out "$PORT_JOBS" "${sharing[@]}"
    }
} 3>&1 | tee "$VERDICTS"

passed=$(count 'pass ') failed=$(count 'FAIL ') skipped=$(count 'skip ')
echo "$passed passed, $failed failed, $skipped skipped"
((passed > 0 && failed == 0 && passed + skipped - $(count 'skip  part of ') == $#))
