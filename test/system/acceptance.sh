#!/bin/bash
# acceptance.sh [PART]...: the long drills on real networks, which `make test` leaves out.
source test/support/lab.bash

readonly GEANT=$SHARED/zoo/Geant2012.gml

accept_demo() {
    for network in "$GEANT" "$SHARED/zoo/Abilene.gml"; do
        "$LAB" drill config/drills/demo.yaml --topology "$network"
    done
}

accept_weighted() {
    LONG=1 test/system/test_weighted.sh
}

accept_sweep() {
    for tree in mst min-hop arborescence; do
        drill --topology "$GEANT" --tree "$tree" <<<'steps: [each-link: cut]'
        expect_json "$report" '(.steps | length) == 2 * .links'
    done
}

accept_large() {
    drill --sim --topology "$SHARED/zoo/Kdl.gml" <<<'steps: [{each-link: cut, sample: 30}]'
    expect_json "$report" '(.steps | length) == 60'
}

accept_examples() {
    for file in config/drills/*.yaml; do
        if grep -q '^delay:' "$file"; then
            "$LAB" drill "$file" --sim >/dev/null
        else
            "$LAB" drill "$file" >/dev/null
        fi
    done
}

need_shared
(($#)) || set -- demo weighted sweep large examples
for part; do
    SECONDS=0
    "accept_$part"
    echo "pass  $part ($SECONDS s)"
done
