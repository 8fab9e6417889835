#!/bin/bash
# run.sh TEST...: runs each test from the top of the tree, and prints the output of those that fail.
# A test exits 0 to pass and 77 to be skipped, with the reason as its last line.
#
# Tests with real ports mostly wait, and the others only compute. So one of each runs at a time.
set -u

export BUILD=${BUILD:-build}
readonly SKIPPED=77 LIMIT_S=${LIMIT_S:-600} VERDICTS=$BUILD/log/verdicts

# judge TEST [WRAPPER]...
judge() {
    local name=${1#*test/}
    local log=$BUILD/log/${name//\//-}.log
    SECONDS=0
    "${@:2}" timeout --kill-after=20 "$LIMIT_S" "$1" </dev/null >"$log" 2>&1 3>&-
    case $? in
    0)
        printf 'pass  %s (%d s)\n' "$name" "$SECONDS"
        grep -E '^\[  SKIPPED \] [a-z]' "$log" | sort -u
        ;;
    "$SKIPPED") printf 'skip  %s: %s\n' "$name" "$(tail -n 1 "$log")" ;;
    *)
        printf 'FAIL  %s (%d s)\n' "$name" "$SECONDS"
        sed 's/^/      /' "$log"
        ;;
    esac
}

has_real_ports() {
    [[ $1 =~ test/(dataplane|system)/ && ! $1 =~ test_(cli|browser|soak) ]]
}

count() {
    grep -c "^$1  " "$VERDICTS"
}

mkdir -p "$BUILD/log"
# A pipeline, and not a background job, so that Ctrl-C ends both.
{
    for test; do has_real_ports "$test" || judge "$test" nice; done >&3 |
        for test; do ! has_real_ports "$test" || judge "$test"; done
} 3>&1 | tee "$VERDICTS"

echo "$(count pass) passed, $(count FAIL) failed, $(count skip) skipped"
(($# > 0 && $(count pass) + $(count skip) == $#))
