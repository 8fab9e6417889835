#!/bin/bash
# The forwarding benchmark: reserves huge pages, measures inside namespaces of its own, gives the
# pages back, and writes $BUILD/bench/forward.json. docs/fast-path.md explains the method.
set -euo pipefail

here=$(dirname "$0")
export BUILD=${BUILD:-build}
readonly RUNS=$BUILD/bench/forward.runs
readonly POOL=/sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages PAGES=384
reserved=0

die() {
    echo "bench-forward: $*" >&2
    exit 1
}

give_back() {
    trap '' INT TERM HUP
    # Ending the first process of the namespace ends all the others.
    if [[ ${measuring:-} ]]; then
        kill -KILL "$measuring" 2>/dev/null || true
        wait "$measuring" 2>/dev/null || true
    fi
    ((reserved == 0)) || echo $(($(<"$POOL") - reserved)) >"$POOL"
    rm -f "$RUNS"
}

reserve_pages() {
    local before
    before=$(<"$POOL")
    trap '' INT TERM HUP
    echo $((before + PAGES)) >"$POOL"
    reserved=$(($(<"$POOL") - before))
    trap 'exit 130' INT TERM HUP
    ((reserved >= PAGES)) || die "only $reserved of $PAGES huge pages could be reserved"
}

[[ $EUID == 0 && -w $POOL ]] || die "Open vSwitch needs huge pages, and only root can reserve them"
(($(nproc) >= 2)) || die "two cores are needed: one forwards, and one does everything else"
mkdir -p "$BUILD/bench"
trap give_back EXIT
reserve_pages

unshare --net --mount --pid --mount-proc --kill-child \
    setsid "$here/forward_measure.sh" >"$RUNS" &
measuring=$!
wait "$measuring" || die "a measurement failed"
measuring=

"$here/report.sh" forward --arg dpdk "$(pkg-config --modversion libdpdk)" \
    --arg ovs "$(ovs-vsctl --version | sed -n '1s/.* //p')" <"$RUNS"
