#!/bin/bash
# The trees that really carry frames on each forwarder, against answers that were worked out
# elsewhere. The long run takes four real networks of up to 50 routers.
source test/support/lab.bash

# check_weighted FILE TREE bridge|tc|dpdk|mix: then also through a cut, silence and a kill.
check_weighted() {
    local forwarders=(--forwarder "$3")
    [[ $3 != mix ]] ||
        forwarders=(--forwarder tc --routers "$(printf '%s: {forwarder: dpdk}, ' 1 2 5 8 9)")
    echo "$1, $2, $3" >&2
    drill --topology "$1" --tree "$2" "${forwarders[@]}" --trees <<DRILL
steps:
  - cut: {pick: tree-link}
  - mend: {pick: last}
  - mute: {pick: tree-link}
  - kill: 4
DRILL
    # shellcheck disable=SC2016 # for jq
    expect_json "$report" '
        def depths($from; $depth):
            [(.[] | select(.[0] == $from)[1]) as $to | $depth + depths($to; $depth + 1)] | add // 0;
        def by_source(measure): map({(.source): measure}) | add;
        $answers[0][$file] as $right | .tree as $tree
        | all(.start, .steps[1]; .trees
            | if $tree == "mst" then (.[0].arcs | map(.[2] + .[3]) | add) == $right.mst_weight
              elif $tree == "min-hop"
              then by_source(.source as $root | .arcs | depths($root; 1)) == $right.sum_of_depths
              else by_source(.arcs | map(.[2]) | add) == $right.arborescence_weight end)' \
        --slurpfile answers "${1%/*}/expected.json" --arg file "${1##*/}"
}

networks=(test/system/networks/small.edges) trees=(min-hop arborescence)
if is_long; then
    need_shared
    networks=("$SHARED"/weighted/{abilene,rediris,geant2012,surfnet}.edges) trees+=(mst)
fi
for network in "${networks[@]}"; do
    check_weighted "$network" mst bridge
    for tree in "${trees[@]}"; do
        for forwarder in tc dpdk mix; do
            check_weighted "$network" "$tree" "$forwarder"
        done
    done
done
