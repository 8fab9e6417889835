#!/bin/bash
# run.sh NAME CORPUS [OPTION]...: runs one fuzzer from the project's own samples. It keeps what it
# learns in CORPUS, and an input that fails in $BUILD/fuzz/.
set -euo pipefail

BUILD=${BUILD:-build}
name=$1 corpus=$2
shift 2
FUZZ_FOLDER=$(mktemp -d -p /dev/shm 2>/dev/null || mktemp -d) # each input is written there
export FUZZ_FOLDER
trap 'rm -rf "$FUZZ_FOLDER"' EXIT
mkdir -p "$corpus"

# sample FORMAT FILE...: behind the byte that tells fuzz_network.c the format.
sample() {
    for file in "${@:2}"; do
        { printf '%b' "\\0$1" && cat "$file"; } >"$corpus/${file##*/}"
    done
}

# lines FILE: each line of the file, with its escapes expanded, is a sample.
lines() {
    local line number=0
    while IFS= read -r line; do
        number=$((number + 1))
        printf '%b' "$line" >"$corpus/sample-$number"
    done <"$1"
}

case $name in
config) cp config/examples/*.yaml "$corpus" ;;
drill) cp config/drills/*.yaml "$corpus" ;;
network)
    sample 0 config/networks/*.edges
    sample 1 config/networks/*.csv
    sample 2 config/networks/*.gml
    sample 4 config/networks/*.dot
    ;;
esac
lines "test/fuzz/samples/$name"

log=$BUILD/fuzz/$name.log
# A small quarantine lets ASan use pages again, where fresh ones would take most of the time.
export ASAN_OPTIONS=quarantine_size_mb=16:allocator_release_to_os_interval_ms=-1
LSAN_OPTIONS=suppressions=test/fuzz/leaks.supp "$BUILD/fuzz/fuzz_$name" -close_fd_mask=2 \
    -max_len=4096 -timeout=60 -artifact_prefix="$BUILD/fuzz/$name-" "$@" "$corpus" >"$log" 2>&1 || {
    tail -n 60 "$log"
    exit 1
}
echo "$name: $(grep '^Done' "$log"), $(grep DONE "$log" | grep -o 'cov: [0-9]*')"
