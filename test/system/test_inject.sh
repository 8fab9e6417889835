#!/bin/bash
# Real daemons whose allocations, netlink requests and control frames fail: a share of the cases of
# run.sh for each forwarder, side by side, since they mostly wait. `make inject` plays them all.
source test/support/lab.bash

need_namespaces
export SAMPLE=2
declare -A players

play() {
    test/system/inject_run.sh "$@" >"$scratch/$1" 2>&1 &
    players[$1]=$!
}

play bridge no_memory 'cannot_close refused lost' 'cannot_remove refused' \
    'sweep opening refused --times 1' 'quickly sweep reloading memory --times 1'
play tc 'cannot_open unsent' 'cannot_close late' 'sends_in_part 3' 'sweep closing refused' \
    'quickly sweep show_status memory --times 1'
play dpdk no_memory 'cannot_mend lost' cannot_send 'sweep following memory --times 1' \
    'quickly sweep show_metrics memory --times 1' 'sweep starting novel --times 1'

failed=()
for forwarder in "${!players[@]}"; do
    wait "${players[$forwarder]}" || failed+=("$forwarder")
    cat "$scratch/$forwarder"
done
((${#failed[@]} == 0)) || fail "on ${failed[*]}"
