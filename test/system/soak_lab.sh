#!/bin/bash
# soak_lab.sh MINUTES SEED TREE/FORWARDER...: random faults on real daemons, for so long on each
# set-up. The drill finds loops, networks that stay broken and daemons that die. soak_verdict.jq
# finds growth, and false alarms in the logs.
set -euo pipefail

readonly BUILD=${BUILD:-build}

# drill TREE/FORWARDER OPTION...
drill() {
    local forwarders=(--forwarder "${1#*/}")
    [[ ${1#*/} != mix ]] ||
        forwarders=(--forwarder tc --routers "$(printf 'r%s: {forwarder: dpdk}, ' 3 6 9 12 15 18)")
    "$BUILD/spinney-lab" drill test/system/soak.yaml --tree "${1%/*}" "${forwarders[@]}" \
        --seed "$seed" --for $((minutes * 60)) "${@:2}"
}

soak() {
    local kept=$BUILD/soak/${1/\//-}
    rm -rf "$kept"
    mkdir -p "$kept"
    echo "$1, seed $seed, for $minutes min. The steps are in $kept/steps.log." >&2
    if drill "$1" --footprints --json --keep "$kept" >/dev/null 2>"$kept/steps.log"; then
        rm "$kept/capture.pcapng" # it is large
    elif [[ ! -s $kept/result.json ]]; then
        tail "$kept/steps.log" >&2
        return 1
    fi
    jq --raw-output --from-file test/system/soak_verdict.jq "$kept/result.json" \
        --rawfile alarms <(cd "$kept" && grep -H ' alarm ' -- *.log)
}

if (($# < 3)) || ! [[ $1 =~ ^[1-9][0-9]{0,2}$ ]]; then
    echo "soak-lab: expected 1 to 999 minutes, a seed and set-ups such as mst/mix, not: $*" >&2
    exit 2
fi
minutes=$1 seed=$2 status=0
shift 2

for setup; do
    drill "$setup" --check >/dev/null
done
for setup; do
    soak "$setup" || status=1
done
exit "$status"
