#!/bin/bash
# spinney-lab plan as a user runs it: trees, weak points, pictures, configurations and refusals.
source test/support/check.bash

plan() {
    "$LAB" plan "$@"
}

# The plan shows the very trees that routers install.
for network in config/networks/* grid:3x4; do
    for tree in mst min-hop arborescence; do
        expect_equal "$tree of $network" "$("$LAB" sim "$network" --tree $tree --json | jq -c .trees)" \
            "$(plan "$network" --tree $tree --json | jq -c .trees)"
    done
done

expect_equal "weak points" \
    '[[["halls","gym"],2],[["science","observatory"],1],[["gym","boathouse"],1],["halls",2],["science",1],["gym",1]]' \
    "$(plan config/networks/campus.csv --json |
        jq -c '[.weak_links[], .weak_routers[] | [.link // .router, .cuts_off]]')"
expect_equal "the table of weak routers" "halls 2" \
    "$(plan config/networks/campus.csv | grep -A1 '^ROUTER ' | tail -n 1 | xargs)"
expect_equal "one source" '[["r2",1]]' \
    "$(plan line:3 --tree min-hop --source r2 --json | jq -c '.trees | map([.root, .depth])')"
echo 'graph [node [id 1] node [id 2 label "Oslo"] edge [source 1 target 2]]' >"$scratch/labels.gml"
expect_equal "a source by its label" '"2"' \
    "$(plan "$scratch/labels.gml" --tree min-hop --source Oslo --json | jq '.trees[].root')"

# Names stay text: in file names, in YAML and in SVG.
long=$(printf 'é%.0s' {1..100})
printf '%s\t%s\t7\t9\n' ../up '<script>&]]>' '<script>&]]>' 'a: {b} "c"' -rf null \
    "${long}1" "${long}2" >"$scratch/names.tsv"
plan "$scratch/names.tsv" --configs "$scratch/configs" --svg "$scratch/names.svg" >/dev/null
expect_equal "files, all in the folder" 7 "$(find "$scratch/configs" -mindepth 1 -name '[!.-]*.yaml' | wc -l)"
for config in "$scratch"/configs/*; do
    "$BUILD/spinney" check "$config" >/dev/null
done
expect_equal "ports" "ports: eth1: {cost: 9} eth2: {cost: 7}" \
    "$(sed -n '/^ports/,$p' "$scratch/configs/%3Cscript%3E%26%5D%5D%3E.yaml" | xargs)"
expect_equal "markup from a name" 0 "$(grep -c '<script\|]]>' "$scratch/names.svg")"
plan "$scratch/names.tsv" --svg "$scratch/again.svg" >/dev/null
cmp "$scratch/names.svg" "$scratch/again.svg"

# A refusal or a failure leaves things as they were.
expect_error 2 "at most 32 ports" plan star:40 --configs "$scratch/new" --svg "$scratch/names.svg"
cmp "$scratch/names.svg" "$scratch/again.svg"
[[ ! -e $scratch/new ]]
mkdir -p "$scratch/old/r3.yaml"
echo kept >"$scratch/old/r1.yaml"
expect_error 1 "r3.yaml: Is a directory" plan ring:3 --configs "$scratch/old"
expect_equal "the old folder" "r1.yaml r3.yaml kept" \
    "$(find "$scratch/old" -mindepth 1 -printf '%f\n' | sort | xargs) $(cat "$scratch/old/r1.yaml")"
expect_error 1 "No space left" plan ring:3 --svg /dev/full --configs "$scratch/new"
[[ ! -e $scratch/new ]]
expect_error 2 "did you mean 'min-hop'" plan ring:3 --tree minhop
expect_error 2 "did you mean 'paris'" plan config/networks/backbone.edges --tree min-hop --source pari
expect_error 2 "neither a file nor one of ring:N" plan rung:3

# Limits
seq -f 'hub r%g' 257 >"$scratch/ports.edges"
expect_error 2 "ports.edges:257: router 'hub' has more than the 256 links" plan "$scratch/ports.edges"
seq 16386 | paste - - >"$scratch/routers.edges"
expect_error 2 "routers.edges:8193: a network may have at most 16384 routers" plan "$scratch/routers.edges"
echo "graph { {$(seq -s ' ' 5000)} -- {$(seq -s ' ' 5001 10000)} }" >"$scratch/product.dot"
expect_error 2 "product.dot:1: a DOT file may have at most 131072 links" plan "$scratch/product.dot"
echo "graph { $(seq -s ' -- ' 3000) }" >"$scratch/chain.dot"
expect_error 2 "chain.dot:1: this chain of edges is too long" plan "$scratch/chain.dot"
echo "graph { a [label=\"$(seq 100000)\"] }" >"$scratch/string.dot"
expect_error 2 "string.dot:1: a DOT file may have at most 262144 bytes" plan "$scratch/string.dot"
truncate -s 17M "$scratch/huge.gml"
expect_error 2 "larger than the limit" plan "$scratch/huge.gml"
