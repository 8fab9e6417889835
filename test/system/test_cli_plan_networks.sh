#!/bin/bash
# Other tools' files load, and the central computations give the answers known for them.
source test/support/check.bash

plan() {
    "$LAB" plan "$@"
}

# check_counts FOLDER <<<'FILE [ROUTERS,LINKS]'...
check_counts() {
    while read -r file counts; do
        expect_equal "$file: routers and links" "$counts" \
            "$(plan "$1/$file" --json | jq -c '[.routers, .links]')"
    done
}

# check_self_loops FOLDER: test_cli_sim_networks.sh has the other counts of its expected.tsv.
check_self_loops() {
    local rows
    rows=$(tail -n +2 "$1/expected.tsv")
    while read -r name _ _ self_loops _; do
        for file in "$1/$name".{gml,graphml}; do
            expect_equal "$file: self-loops" "$self_loops" \
                "$(plan "$file" 2>&1 >/dev/null | grep -c self-loop || true)"
        done
    done <<<"$rows"
}

# check_weights FOLDER: against its expected.json.
check_weights() {
    for file in "$1"/*.edges; do
        expected=$(jq -e --arg file "${file##*/}" '.[$file]' "$1/expected.json")
        expect_equal "$file: mst" "$(jq .mst_weight <<<"$expected")" \
            "$(plan "$file" --json | jq '.trees[].cost')"
        expect_equal "$file: arborescences" "$(jq -cS .arborescence_weight <<<"$expected")" \
            "$(plan "$file" --tree arborescence --json | jq -cS '.trees | map({(.root): .cost}) | add')"
    done
}

check_counts test/system/networks <<'END'
fabric.clab.yml [5,5]
cabling.dot [5,6]
END
check_self_loops test/system/networks
check_weights test/system/networks

have_shared || exit 0
check_counts "$SHARED" <<'END'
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
check_self_loops "$SHARED/zoo"
check_weights "$SHARED/weighted"
