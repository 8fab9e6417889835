#!/bin/bash
# Other tools' files load, and the central computations give the answers known for them.
set -euo pipefail
source test/support/sim.bash
need_networks

while read -r file counts; do
    same "$file: routers and links" "$counts" \
        "$(plan "$NETWORKS/$file" --json | jq -c '[.routers, .links]')"
done <<'END'
containerlab/br01.clab.yml [4,3]
containerlab/clos01.clab.yml [5,4]
containerlab/clos02.clab.yml [14,16]
containerlab/frr01.clab.yml [6,6]
containerlab/srl01.clab.yml [1,0]
containerlab/vxlan-sros.clab.yml [1,0]
dot/3switch_circular.dot [3,3]
dot/customer_topology.dot [15,50]
dot/docker-lab-bgp.dot [8,8]
END

# test_sim_networks.sh has the Zoo's other counts.
while read -r name _ _ self_loops _; do
    for file in "$NETWORKS/zoo/$name".{gml,graphml}; do
        same "$file: self-loops" "$self_loops" "$(plan "$file" 2>&1 >/dev/null | grep -c self-loop)"
    done
done < <(tail -n +2 "$NETWORKS/zoo/expected.tsv")

for file in "$NETWORKS"/weighted/*.edges; do
    expected=$(jq -e --arg file "${file##*/}" '.[$file]' "$NETWORKS/weighted/expected.json")
    same "$file: mst" "$(jq .mst_weight <<<"$expected")" "$(plan "$file" --json | jq '.trees[].cost')"
    same "$file: arborescences" "$(jq -cS .arborescence_weight <<<"$expected")" \
        "$(plan "$file" --tree arborescence --json | jq -cS '.trees | map({(.root): .cost}) | add')"
done
