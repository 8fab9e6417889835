# shellcheck shell=bash
# Faults that stop data and leave hellos alone, and what `health` says of them. It adds to
# scenario.bash, and serves both the test of `health` and its benchmark.

# shellcheck source=test/support/scenario.bash
source test/support/scenario.bash

# drop_transit ROUTER: a rule drops all that the router passes on, and nothing of its own. Netfilter
# does not see what tc and dpdk pass on, so there it is a filter that sends it to lo.
drop_transit() {
    local port id
    if [[ $(show "$1" status | jq -r .forwarder) == bridge ]]; then
        on "$1" nft 'add table bridge foreign
            add chain bridge foreign transit { type filter hook forward priority 0; policy drop; }'
        return
    fi
    id=$(show "$1" status | jq -r .router_id)
    for port in $(show "$1" ports | jq -r '.[].name'); do
        echo "filter add dev $port egress pref 7 protocol ip u32 match ip src $id classid 1:1
            filter add dev $port egress pref 8 protocol ip u32 match ip dport 4789 0xffff" \
            action mirred egress redirect dev lo
    done | on "$1" tc -batch -
}

# pass_transit ROUTER: removes that rule.
pass_transit() {
    if [[ $(show "$1" status | jq -r .forwarder) == bridge ]]; then
        on "$1" nft delete table bridge foreign
    else
        show "$1" ports | jq -r '"filter del dev \(.[].name) egress pref \(8, 7)"' | on "$1" tc -batch -
    fi
}

# is_healthy ROUTER: whether `health` there exits 0.
is_healthy() {
    on "$1" spinney health
}

# health_finds ROUTER FILTER: whether `health` there exits 1, with a fault of which the jq filter is
# true. Its answer is left in $scratch/health.
health_finds() {
    local status=0
    on "$1" spinney health --json >"$scratch/health" || status=$?
    cat "$scratch/health"
    ((status == 1)) && jq --exit-status "any(.faults[]; $2)" "$scratch/health"
}

# health_blames ROUTER CULPRIT: whether it finds that frames stop on their way out of the culprit.
health_blames() {
    health_finds "$1" ".kind == \"data-path\" and .routers[0].name == \"$2\""
}
