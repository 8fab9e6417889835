#!/bin/bash
# A reload applies whole or not at all, and loses no frame where it leaves the trees alone.
source test/support/scenario.bash

# refused STATUS PATTERN SED-SCRIPT: neither that change to a's file applies, nor others beside it.
refused() {
    local before
    before=$(on a cat "$CONFIG")
    edit a "s/^name: .*/name: other/; s/cost: 1}/cost: 99}/; $3"
    expect_status "$1" "$2" on a spinney reload
    expect_json "$(show a status)" '.name == "a"'
    expect_json "$(show a ports)" 'map([.name, .cost]) == [["eth1", 1], ["eth2", 9]]'
    on a tee "$CONFIG" <<<"$before" >/dev/null
}

bad_files_change_nothing() {
    refused 2 "spinney.yaml:1: unknown key 'helo-ms'" '1i helo-ms: 5'
    refused 2 'key-file: .*absent' '1i key-file: absent'
    refused 1 "'tree' needs a restart" 's/^tree: .*/tree: min-hop/'
    refused 1 "'device' of eth2 needs a restart" 's/cost: 9}/cost: 9, device: net_null0}/'
    refused 1 'net_absent0' '/^ports:/a\  new0:\n  new1: {device: net_absent0}'
}

names_and_timers_change_live() {
    edit a 's/^name: .*/name: "Zürich"/'
    edit a 's/^hello-ms: .*/hello-ms: 900/; s/^dead-ms: .*/dead-ms: 1800/'
    reload_by_signal a
    await shows e topology '.routers[0].name == "Zürich"'
    local heard
    heard=$(counter b '.ports[0].frames_received')
    await shows b counters ".ports[0].frames_received >= $heard + 3"
}

spare_ports_change_live() {
    edit a 's/cost: 9}/cost: 20}/; /^ports:/a\  later:'
    on a spinney reload
    await shows e topology 'any(.links[]; .cost == 20)'
    shows a ports '.[0].name == "later" and .[0].reason == "missing"'

    edit a '/eth2:/d'
    on a spinney reload
    await shows d ports '.[1].neighbor == null'
    edit a '/^ports:/a\  eth2: {cost: 9}'
    on a spinney reload
    await shows d ports '.[1].reason == "not-in-tree"'
}

costs_move_the_tree() {
    edit a 's/cost: 1}/cost: 99}/'
    on a spinney reload
    await shows a trees '.[0].out == ["eth2"]'
}

a_tree_port_can_go() {
    edit a '/eth2:/d'
    on a spinney reload
    await shows a trees '.[0].out == ["eth1"]'
    on a spinney wait --routers 5
}

network_up --tree mst
lossless same_epoch bad_files_change_nothing
lossless same_epoch names_and_timers_change_live
lossless spare_ports_change_live
measure costs_move_the_tree
measure a_tree_port_can_go
lossless on a spinney wait
