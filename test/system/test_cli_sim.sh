#!/bin/bash
# What `spinney-lab sim` prints, on networks small enough to work out by hand.
set -euo pipefail
source test/support/sim.bash

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# A triangle that is cheap one way round, and a pair apart from it.
printf '%s\n' 'a b 1 10' 'b c 2 10' 'c a 3 10' 'x y 7' >"$work/net.edges"

# query FILTER ARGUMENT...
query() {
    sim "${@:2}" --json | jq -c "$1"
}

same 'a shared tree for each piece' '[5,4,[null,["a","b",11],["b","c",12]],[null,["x","y",14]]]' \
    "$(query '[.routers, .links, (.trees[] | [.root] + .arcs)]' "$work/net.edges")"
same 'the arborescence goes the cheap way' '[["c","a",3],["a","b",1]]' \
    "$(query '.trees[].arcs' "$work/net.edges" --tree arborescence --source c)"
same 'the minimum-depth tree goes straight' '[["c","a",3],["c","b",10]]' \
    "$(query '.trees[].arcs | sort' "$work/net.edges" --algorithm hs2 --source c)"
same 'a lone router' '[0,0,[]]' "$(query '[.messages, .hops, .trees[].arcs]' line:1)"

same 'bounds add up over pieces' '[8,8]' \
    "$(query '[.messages, .bound]' "$work/net.edges" --tree min-hop)"
same 'the types add up to the total' true \
    "$(query '[.messages, .bytes] == [(.by_type | (map(.messages), map(.bytes)) | add)]' grid:3x3)"
same 'no count passes its bound' '[]' \
    "$(query '[.comparison[] | (., .by_type[]?) | select(.bound and .messages > .bound)]' \
        random:40 --compare)"
same 'a record needs as many hops as the line is long, and waking up at most as many' true \
    "$(query '.hops >= 9 and .hops <= 18' line:10 --tree min-hop)"

same 'the topology broadcast is counted apart' 56 "$(query .topology_broadcast.messages ring:8)"
same 'or left out' null "$(query .topology_broadcast ring:8 --no-topology-broadcast)"
same 'and then the tables say so' 1 "$(sim ring:8 --no-topology-broadcast | grep -c 'left out')"

# A flood takes 2E - N + 1 frames, and a tree N - 1. hs2 adds 148 messages for its rounds.
same 'trees beside flooding' \
    '[["hs1",72,8,4,"simulated"],["hs2",220,8,4,"simulated"],["flooding",144,16,4,"counted"]]' \
    "$(query '.comparison | map([.algorithm, .messages, .broadcast_frames, .broadcast_depth, .method])' \
        grid:3x3 --compare --tree min-hop)"
same 'a row for each algorithm' 'ghs ghs-ties dalal hs1 hs2 humblet flooding' \
    "$(sim ring:5 --compare | sed -n '2,8s/ .*//p' | xargs)"

same 'a seed replays a run' "$(sim random:30 --seed 7)" "$(sim random:30 --seed 7)"
same 'and moves no tree' "$(query .trees grid:4x4 --tree arborescence --seed 1)" \
    "$(query .trees grid:4x4 --tree arborescence --seed 2)"

# refuses MESSAGE ARGUMENT...
refuses() {
    local status=0
    sim "${@:2}" >"$work/out" 2>"$work/err" || status=$?
    same "status and output of sim ${*:2}" 2 "$status$(<"$work/out")"
    grep -qF -- "$1" "$work/err" || same "error of sim ${*:2}" "$1" "$(<"$work/err")"
}

refuses "did you mean 'min-hop'" ring:4 --tree minhop
refuses "did you mean 'humblet'" ring:4 --algorithm humblett
refuses 'ghs builds the tree mst, not min-hop' ring:4 --tree min-hop --algorithm ghs
refuses "unknown router 'r9'" ring:4 --tree min-hop --source r9
refuses '--compare takes neither' ring:4 --compare --algorithm ghs
refuses "$work/none.edges" "$work/none.edges"
