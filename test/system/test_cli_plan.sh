#!/bin/bash
# spinney-lab plan as a user runs it: trees, weak points, pictures, configurations and refusals.
set -euo pipefail
source test/support/sim.bash

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# refused STATUS MESSAGE ARGUMENT...
refused() {
    local status=0
    plan "${@:3}" >"$work/out" 2>"$work/err" || status=$?
    same "status of plan ${*:3}" "$1" "$status"
    same "output of plan ${*:3}" "" "$(cat "$work/out")"
    grep -qF -- "$2" "$work/err" || same "error of plan ${*:3}" "$2" "$(cat "$work/err")"
}

# The plan shows the very trees that routers install.
for network in config/networks/* grid:3x4; do
    for tree in mst min-hop arborescence; do
        same "$tree of $network" "$(sim "$network" --tree $tree --json | jq -c .trees)" \
            "$(plan "$network" --tree $tree --json | jq -c .trees)"
    done
done

same "weak points" \
    '[[["halls","gym"],2],[["science","observatory"],1],[["gym","boathouse"],1],["halls",2],["science",1],["gym",1]]' \
    "$(plan config/networks/campus.csv --json |
        jq -c '[.weak_links[], .weak_routers[] | [.link // .router, .cuts_off]]')"
same "the table of weak routers" "halls 2" \
    "$(plan config/networks/campus.csv | grep -A1 '^ROUTER ' | tail -n 1 | xargs)"
same "one source" '[["r2",1]]' \
    "$(plan line:3 --tree min-hop --source r2 --json | jq -c '.trees | map([.root, .depth])')"
echo 'graph [node [id 1] node [id 2 label "Oslo"] edge [source 1 target 2]]' >"$work/labels.gml"
same "a source by its label" '"2"' \
    "$(plan "$work/labels.gml" --tree min-hop --source Oslo --json | jq '.trees[].root')"

# Names stay text: in file names, in YAML and in SVG.
long=$(printf 'é%.0s' {1..100})
printf '%s\t%s\t7\t9\n' ../up '<script>&]]>' '<script>&]]>' 'a: {b} "c"' -rf null \
    "${long}1" "${long}2" >"$work/names.tsv"
plan "$work/names.tsv" --configs "$work/configs" --svg "$work/names.svg" >/dev/null
same "files, all in the folder" 7 "$(find "$work/configs" -mindepth 1 -name '[!.-]*.yaml' | wc -l)"
for config in "$work"/configs/*; do
    "${BUILD:-build}/spinney" check "$config" >/dev/null
done
same "ports" "ports: eth1: {cost: 9} eth2: {cost: 7}" \
    "$(sed -n '/^ports/,$p' "$work/configs/%3Cscript%3E%26%5D%5D%3E.yaml" | xargs)"
same "markup from a name" 0 "$(grep -c '<script\|]]>' "$work/names.svg")"
plan "$work/names.tsv" --svg "$work/again.svg" >/dev/null
cmp "$work/names.svg" "$work/again.svg"

# A refusal or a failure leaves things as they were.
refused 2 "at most 32 ports" star:40 --configs "$work/new" --svg "$work/names.svg"
cmp "$work/names.svg" "$work/again.svg"
[[ ! -e $work/new ]]
mkdir -p "$work/old/r3.yaml"
echo kept >"$work/old/r1.yaml"
refused 1 "r3.yaml: Is a directory" ring:3 --configs "$work/old"
same "the old folder" "r1.yaml r3.yaml kept" \
    "$(find "$work/old" -mindepth 1 -printf '%f\n' | sort | xargs) $(cat "$work/old/r1.yaml")"
refused 1 "No space left" ring:3 --svg /dev/full --configs "$work/new"
[[ ! -e $work/new ]]
refused 2 "did you mean 'min-hop'" ring:3 --tree minhop
refused 2 "did you mean 'paris'" config/networks/backbone.edges --tree min-hop --source pari
refused 2 "neither a file nor one of ring:N" rung:3

# Limits
seq -f 'hub r%g' 257 >"$work/ports.edges"
refused 2 "ports.edges:257: router 'hub' has more than the 256 links" "$work/ports.edges"
seq 16386 | paste - - >"$work/routers.edges"
refused 2 "routers.edges:8193: a network may have at most 16384 routers" "$work/routers.edges"
echo "graph { {$(seq -s ' ' 5000)} -- {$(seq -s ' ' 5001 10000)} }" >"$work/product.dot"
refused 2 "product.dot:1: a DOT file may have at most 131072 links" "$work/product.dot"
echo "graph { $(seq -s ' -- ' 3000) }" >"$work/chain.dot"
refused 2 "chain.dot:1: this chain of edges is too long" "$work/chain.dot"
echo "graph { a [label=\"$(seq 100000)\"] }" >"$work/string.dot"
refused 2 "string.dot:1: a DOT file may have at most 262144 bytes" "$work/string.dot"
truncate -s 17M "$work/huge.gml"
refused 2 "larger than the limit" "$work/huge.gml"
