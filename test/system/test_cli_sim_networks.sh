#!/bin/bash
# The trees that simulated routers install, against answers that were worked out elsewhere.
source test/support/check.bash

# Of one tree, from its arcs alone. An arc is listed after the one that leads to it.
# shellcheck disable=SC2016 # the variables are jq's
readonly MEASURES='
    def weight: [.arcs[][2]] | add;
    def depths: [foreach .arcs[] as [$from, $to] ({(.root): 0}; . + {($to): (.[$from] + 1)}; .[$to])]
                | add // 0;
    def by_root(measure): .trees | map({(.root): measure}) | add;'

sim() {
    "$LAB" sim "$@"
}

# check_shared_tree NETWORK ROUTERS LINKS COMPONENTS
check_shared_tree() {
    expect_equal "$1: routers, links, components and branches" "[$2,$3,$4,$(($2 - $4))]" \
        "$(sim "$1" --tree mst --no-topology-broadcast --json |
            jq -c '[.routers, .links, (.trees | length), ([.trees[].arcs[]] | length)]')"
}

# check_depths NETWORK SUM
check_depths() {
    expect_equal "$1: sum of depths" "$2" \
        "$(sim "$1" --tree min-hop --json | jq "$MEASURES [.trees[] | depths] | add")"
}

# check_unweighted FOLDER: against its expected.tsv.
check_unweighted() {
    local rows
    rows=$(tail -n +2 "$1/expected.tsv")
    while read -r name routers links _ components _ depths; do
        for file in "$1/$name".{gml,graphml}; do
            check_shared_tree "$file" "$routers" "$links" "$components"
            [[ $file == *Kdl.graphml ]] && continue # the largest takes seconds, so once is enough
            check_depths "$file" "$depths"
        done
    done <<<"$rows"
}

# check_grid ROWS COLUMNS: the distances between all pairs in a row of N add up to (N^3 - N) / 3.
check_grid() {
    check_shared_tree "grid:$1x$2" $(($1 * $2)) $((2 * $1 * $2 - $1 - $2)) 1
    check_depths "grid:$1x$2" $((($2 ** 2 * ($1 ** 3 - $1) + $1 ** 2 * ($2 ** 3 - $2)) / 3))
}

# check_answer FILE ALGORITHM KEY MEASURE: against the expected.json beside the file.
check_answer() {
    local expected
    expected=$(jq -ecS --arg file "${1##*/}" ".[\$file].$3" "${1%/*}/expected.json")
    expect_equal "$1: $3 by $2" "$expected" \
        "$(sim "$1" --algorithm "$2" --json | jq -cS "$MEASURES $4")"
}

# check_weighted FOLDER
check_weighted() {
    for file in "$1"/*.edges; do
        for algorithm in ghs ghs-ties dalal; do
            check_answer "$file" "$algorithm" mst_weight '.trees[] | weight'
        done
        check_answer "$file" hs1 sum_of_depths 'by_root(depths)'
        check_answer "$file" hs2 sum_of_depths 'by_root(depths)'
        check_answer "$file" humblet arborescence_weight 'by_root(weight)'
    done
}

check_unweighted test/system/networks
check_weighted test/system/networks
check_grid 15 18 # more routers than a byte can count

have_shared || exit 0
check_unweighted "$SHARED/zoo"
check_weighted "$SHARED/weighted"
