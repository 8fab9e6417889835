#!/bin/bash
# Every forwarder on the smallest weighted network. `make acceptance` does all four.
. test/system/weighted.bash

need_shared
check_weighted abilene mst bridge
for tree in min-hop arborescence; do
    for forwarder in tc dpdk mix; do
        check_weighted abilene "$tree" "$forwarder"
    done
done
