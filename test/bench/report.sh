#!/bin/bash
# report.sh NAME [JQ OPTION]... <RUNS: how every benchmark ends. NAME_summary.jq turns the runs into
# $BUILD/bench/NAME.json, and NAME_table.jq prints that. Exits 1 unless every contender ran and
# every target was met.
set -euo pipefail

readonly NAME=$1 HERE=${0%/*} RESULT=${BUILD:-build}/bench/$1.json

mkdir -p "${RESULT%/*}"
jq --slurp -L "$HERE" --from-file "$HERE/${NAME}_summary.jq" \
    --arg cpu "$(sed -n '/^model name/{s/.*: //p;q}' /proc/cpuinfo)" --argjson cores "$(nproc)" \
    --arg kernel "$(uname -r)" "${@:2}" >"$RESULT"
jq --raw-output -L "$HERE" --from-file "$HERE/${NAME}_table.jq" "$RESULT"
jq --raw-output '.missing[] | "No result for \(.)."' "$RESULT"
echo "Written to $RESULT"
[[ $(jq .passed "$RESULT") == true ]]
