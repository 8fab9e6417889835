#!/bin/bash
# What `spinney-lab sim` prints, on networks small enough to work out by hand.
source test/support/check.bash

# A triangle that is cheap one way round, and a pair apart from it.
printf '%s\n' 'a b 1 10' 'b c 2 10' 'c a 3 10' 'x y 7' >"$scratch/net.edges"

sim() {
    "$LAB" sim "$@"
}

# query FILTER ARGUMENT...
query() {
    sim "${@:2}" --json | jq -c "$1"
}

expect_equal 'a shared tree for each component' '[5,4,[null,["a","b",11],["b","c",12]],[null,["x","y",14]]]' \
    "$(query '[.routers, .links, (.trees[] | [.root] + .arcs)]' "$scratch/net.edges")"
expect_equal 'the arborescence goes the cheap way' '[["c","a",3],["a","b",1]]' \
    "$(query '.trees[].arcs' "$scratch/net.edges" --tree arborescence --source c)"
expect_equal 'the minimum-depth tree goes straight' '[["c","a",3],["c","b",10]]' \
    "$(query '.trees[].arcs | sort' "$scratch/net.edges" --algorithm hs2 --source c)"
expect_equal 'a lone router' '[0,0,[]]' "$(query '[.messages, .hops, .trees[].arcs]' line:1)"

expect_equal 'bounds add up over components' '[8,8]' \
    "$(query '[.messages, .bound]' "$scratch/net.edges" --tree min-hop)"
expect_equal 'the types add up to the total' true \
    "$(query '[.messages, .bytes] == [(.by_type | (map(.messages), map(.bytes)) | add)]' grid:3x3)"
expect_equal 'no count passes its bound' '[]' \
    "$(query '[.comparison[] | (., .by_type[]?) | select(.bound and .messages > .bound)]' \
        random:40 --compare)"
expect_equal 'a record needs as many hops as the line is long, and waking up at most as many' true \
    "$(query '.hops >= 9 and .hops <= 18' line:10 --tree min-hop)"

expect_equal 'the topology broadcast is counted apart' 56 "$(query .topology_broadcast.messages ring:8)"
expect_equal 'or left out' null "$(query .topology_broadcast ring:8 --no-topology-broadcast)"
expect_equal 'and then the tables say so' 1 "$(sim ring:8 --no-topology-broadcast | grep -c 'left out')"

# A flood takes 2E - N + 1 frames, and a tree N - 1. hs2 adds 148 messages for its rounds.
# jq 1.7 prints 8.0 as it was written, unless it has computed with it.
expect_equal 'trees beside flooding' \
    '[["hs1",72,8,4,"simulated"],["hs2",220,8,4,"simulated"],["flooding",144,16,4,"counted"]]' \
    "$(query '.comparison | map([.algorithm, .messages, .broadcast_frames + 0, .broadcast_depth, .method])' \
        grid:3x3 --compare --tree min-hop)"
expect_equal 'a row for each algorithm' 'ghs ghs-ties dalal hs1 hs2 humblet flooding' \
    "$(sim ring:5 --compare | sed -n '2,8s/ .*//p' | xargs)"

expect_equal 'a seed replays a run' "$(sim random:30 --seed 7)" "$(sim random:30 --seed 7)"
expect_equal 'and moves no tree' "$(query .trees grid:4x4 --tree arborescence --seed 1)" \
    "$(query .trees grid:4x4 --tree arborescence --seed 2)"

expect_error 2 "did you mean 'min-hop'" sim ring:4 --tree minhop
expect_error 2 "did you mean 'humblet'" sim ring:4 --algorithm humblett
expect_error 2 'ghs builds the tree mst, not min-hop' sim ring:4 --tree min-hop --algorithm ghs
expect_error 2 "unknown router 'r9'" sim ring:4 --tree min-hop --source r9
expect_error 2 '--compare takes neither' sim ring:4 --compare --algorithm ghs
expect_error 2 "$scratch/none.edges" sim "$scratch/none.edges"
