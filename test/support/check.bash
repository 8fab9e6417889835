# shellcheck shell=bash
# For any test script. Source it from the top of the tree. The test then stops at its first failing
# command, says where, and removes its files.

set -eEuo pipefail

BUILD=$(realpath "${BUILD:-build}")
# shellcheck disable=SC2034 # for the tests
readonly LAB=$BUILD/spinney-lab
readonly SHARED=../shared/topologies # other people's networks, which are not in the repository

scratch=$(mktemp -d) # for the test's own files
exit_hooks=()

fail() {
    echo "FAILED at ${BASH_SOURCE[-1]}:${BASH_LINENO[-2]}: $*" >&2
    exit 1
}

# skip REASON: ends the test, because the machine lacks something.
skip() {
    echo "$*"
    exit 77
}

# skip_part REASON: the test goes on without one of its parts. test/run.sh looks for this line,
# which is also what cmocka prints.
skip_part() {
    echo "[  SKIPPED ] $*"
}

need_shared() {
    [[ -d $SHARED ]] || skip "$SHARED is absent"
}

# have_shared: for a test that has other parts to do.
have_shared() {
    [[ -d $SHARED ]] && return
    skip_part "$SHARED is absent"
    return 1
}

# is_long: whether this is one of the runs of `make test-long`.
is_long() {
    [[ -n ${LONG-} || ${FIELD-} == full ]]
}

# short_or_long SHORT LONG: prints the one that applies.
short_or_long() {
    if is_long; then echo "$2"; else echo "$1"; fi
}

# await COMMAND...: repeats the command until it succeeds, for at most $PATIENCE seconds. Long runs
# repeat faults until a link is held out for a whole minute.
await() {
    local deadline=$((SECONDS + ${PATIENCE:-$(short_or_long 60 120)}))
    until "$@" >"$scratch/await" 2>&1; do
        ((SECONDS < deadline)) || fail "waited in vain for: $*"$'\n'"$(<"$scratch/await")"
        sleep 0.05
    done
}

# expect_equal WHAT EXPECTED ACTUAL
expect_equal() {
    [[ $2 == "$3" ]] || fail "$(printf '%s:\n  expected %s\n  got      %s' "$@")"
}

# expect_json JSON FILTER [JQ OPTION]...
expect_json() {
    [[ -n $1 && $(jq "${@:3}" "$2" <<<"$1") == true ]] ||
        fail "expected $2 of: $(jq -c . <<<"$1" | head -c 20000)"
}

# expect_status STATUS PATTERN COMMAND...: the command exits so, and says what the pattern matches.
# All that it said is left in $scratch/said.
expect_status() {
    local status=0
    "${@:3}" >"$scratch/said" 2>&1 || status=$?
    if ((status != $1)) || ! grep -Eq -- "$2" "$scratch/said"; then
        fail "expected status $1 and '$2' from ${*:3}, but got $status: $(<"$scratch/said")"
    fi
}

# expect_error STATUS TEXT COMMAND...: the command exits so, with the text on its standard error
# and nothing on its standard output.
expect_error() {
    local status=0
    "${@:3}" >"$scratch/out" 2>"$scratch/err" || status=$?
    expect_equal "status of ${*:3}" "$1" "$status"
    expect_equal "output of ${*:3}" "" "$(<"$scratch/out")"
    grep -qF -- "$2" "$scratch/err" || fail "expected '$2' from ${*:3}, but got: $(<"$scratch/err")"
}

# at_exit FUNCTION: it is called with the test's exit status, while $scratch still exists.
at_exit() {
    exit_hooks+=("$1")
}

finish_test() {
    local status=$? hook
    trap - ERR
    for hook in "${exit_hooks[@]}"; do
        "$hook" "$status" || true
    done
    rm -rf "$scratch"
    exit "$status"
}

trap 'echo "FAILED at ${BASH_SOURCE[0]}:$LINENO: $BASH_COMMAND" >&2' ERR
trap finish_test EXIT
