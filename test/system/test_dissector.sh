#!/bin/bash
# The dissector reads every control frame of a lab's capture, for every algorithm, and claims.
source test/support/lab.bash

(umask 077 && "$BUILD/spinney" keygen >"$scratch/keys")
for algorithm in ghs ghs-ties dalal hs1 hs2 humblet; do
    drill --topology ring:4 <<END
config: {algorithm: $algorithm, key-file: keys, hello-ms: 50, dead-ms: 250}
steps:
  - cut: {pick: tree-link}
END
    mv "$scratch"/kept/*.pcap* "$scratch/$algorithm.pcap"
done
drill --topology ring:4 <<END
config: {key-file: keys}
switches: {s: [{to: r1, priority: 7}, r2]}
hosts: {h: s}
steps:
  - drain: [r1, s]
END
mv "$scratch"/kept/*.pcap* "$scratch/claims.pcap"
mergecap -a -w "$scratch/all.pcapng" "$scratch"/*.pcap

# tshark 4.4 runs no script for root.
cp config/packaging/spinney.lua "$scratch"
chmod a+rX "$scratch"/{,spinney.lua,all.pcapng}
as_user=(env HOME="$scratch")
((EUID != 0)) || as_user+=(setpriv --reuid 65534 --regid 65534 --clear-groups)

frames=$("${as_user[@]}" tshark -X "lua_script:$scratch/spinney.lua" -r "$scratch/all.pcapng" \
    -Y 'eth.type == 0x88b5' -T json -espinney.{signature,malformed,type,rest,message,level} \
    -espinney.{hello.router,hello.algorithm,record.name,neighbor,epoch} \
    -espinney.{capabilities,count.number,introduction.port} -e _ws.lua.error \
    -espinney.{claim.kind,claim.router,claim.priority,claim.host,report.takeovers} |
    jq -c 'map(._source.layers | with_entries(.key |= ltrimstr("spinney.")))')

# values FIELD: those that it has in any frame.
values() {
    jq -c --arg field "$1" 'map(.[$field] // []) | add | unique' <<<"$frames"
}

expect_json "$frames" 'length > 100 and all(.signature and (.malformed or ."_ws.lua.error" | not))'
expect_json "$(values hello.router)" '. == ["10.0.0.1", "10.0.0.2", "10.0.0.3", "10.0.0.4"]'
expect_json "$(values neighbor)" '. == ["10.0.0.1", "10.0.0.2", "10.0.0.3", "10.0.0.4"]'
expect_json "$(values hello.algorithm)" 'length == 6'
expect_json "$(values message)" '["1", "2", "3"] - . == []'
expect_json "$(values capabilities)" 'length == 1'
expect_json "$frames" 'all(."count.number" or ."claim.kind")'
expect_json "$(values introduction.port)" '. == ["eth1", "eth2"]'
expect_json "$(values type)" 'all(startswith("type ") | not) and
    ["ready", "graft", "record", "initiate", "report", "join", "not-tree", "cycle"] - . == []'
expect_json "$(values claim.kind)" '. == ["1", "2", "3", "4", "5"]'
expect_json "$(values claim.router)" '. == ["10.0.0.1", "10.0.0.2"]'
expect_json "$(values claim.priority)" '. == ["0", "7"]'
expect_json "$(values claim.host)" 'length > 0'
expect_json "$(values report.takeovers)" 'any(. == "1")'
expect_json "$(values rest)" '. == []'
