#!/bin/bash
# The trees that simulated routers install on real networks, against answers from elsewhere.
set -euo pipefail
source test/support/sim.bash
need_networks

# Of one tree, from its arcs alone. An arc is listed after the one that leads to it.
# shellcheck disable=SC2016 # the variables are jq's
readonly MEASURES='
    def weight: [.arcs[][2]] | add;
    def depths: [foreach .arcs[] as [$from, $to] ({(.root): 0}; . + {($to): (.[$from] + 1)}; .[$to])]
                | add // 0;
    def by_root(measure): .trees | map({(.root): measure}) | add;'

while read -r name routers links _ pieces _ depths; do
    for file in "$NETWORKS/zoo/$name".{gml,graphml}; do
        same "$file: routers, links, pieces and branches" \
            "[$routers,$links,$pieces,$((routers - pieces))]" \
            "$(sim "$file" --tree mst --no-topology-broadcast --json |
                jq -c '[.routers, .links, (.trees | length), ([.trees[].arcs[]] | length)]')"
        [[ $file == *Kdl.graphml ]] && continue # the largest takes seconds, so once is enough
        same "$file: sum of depths" "$depths" \
            "$(sim "$file" --tree min-hop --json | jq "$MEASURES [.trees[] | depths] | add")"
    done
done < <(tail -n +2 "$NETWORKS/zoo/expected.tsv")

# check FILE ALGORITHM KEY MEASURE
check() {
    same "$1: $3 by $2" \
        "$(jq -ecS --arg file "${1##*/}" ".[\$file].$3" "$NETWORKS/weighted/expected.json")" \
        "$(sim "$1" --algorithm "$2" --json | jq -cS "$MEASURES $4")"
}

for file in "$NETWORKS"/weighted/*.edges; do
    for algorithm in ghs ghs-ties dalal; do
        check "$file" "$algorithm" mst_weight '.trees[] | weight'
    done
    check "$file" hs1 sum_of_depths 'by_root(depths)'
    check "$file" hs2 sum_of_depths 'by_root(depths)'
    check "$file" humblet arborescence_weight 'by_root(weight)'
done
