#!/bin/bash
# run.sh TEST...: runs each test from the top of the tree, one at a time, and prints the output of
# those that fail. A test exits 0 to pass and 77 to be skipped, with the reason as its last line.
set -u

export BUILD=${BUILD:-build}
readonly SKIPPED=77 LIMIT_S=${LIMIT_S:-600}
passed=0 failed=0 skipped=0
mkdir -p "$BUILD/log"

for test; do
    name=${test#*test/}
    log=$BUILD/log/${name//\//-}.log
    SECONDS=0
    timeout --kill-after=20 "$LIMIT_S" "$test" </dev/null >"$log" 2>&1
    case $? in
    0)
        printf 'pass  %s (%d s)\n' "$name" "$SECONDS"
        grep -E '^\[  SKIPPED \] [a-z]' "$log" | sort -u
        passed=$((passed + 1))
        ;;
    "$SKIPPED")
        printf 'skip  %s: %s\n' "$name" "$(tail -n 1 "$log")"
        skipped=$((skipped + 1))
        ;;
    *)
        printf 'FAIL  %s (%d s)\n' "$name" "$SECONDS"
        sed 's/^/      /' "$log"
        failed=$((failed + 1))
        ;;
    esac
done

echo "$passed passed, $failed failed, $skipped skipped"
((failed == 0 && passed + skipped > 0))
