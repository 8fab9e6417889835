#!/bin/bash
# Measures a repair while the bridges hold many learned addresses, prints tables, and writes
# $BUILD/bench/addresses.json. docs/recovery.md explains the method.
set -euo pipefail

readonly BUILD=${BUILD:-build} COUNTS=(0 10000 50000)
export PATH=$PATH:/usr/sbin:/sbin

{
    "$BUILD/test/bench/addresses_trials" "${COUNTS[@]}" --daemon "$BUILD/spinneyd" ||
        echo '{"failed": true}'
} | test/bench/report.sh addresses --arg counts "${COUNTS[*]}"
