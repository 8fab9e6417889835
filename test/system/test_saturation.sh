#!/bin/bash
# Floods routers of the fast path with more than they can forward while their trees keep changing.
# No neighbour may be lost, no buffer leaked and no alarm raised. $SATURATE_S is how long, in seconds.
# Runs alone.
source test/support/lab.bash

readonly DURATION=${SATURATE_S:-$(short_or_long 3 60)} FLOOD=$BUILD/test/dataplane/flood
# A long run then floods on with the trees at rest, since each epoch excuses lost beacons.
readonly FLOOD_S=$((DURATION + $(short_or_long 0 30)))
readonly ROUTERS=(r1 r2 r3)

holds_no_more_buffers_than() {
    shows "$1" counters ".router.buffers_in_use <= $2"
}

# Moves the frames between r1 and r3 from their own link to the way round by r2, and back.
swap_tables() {
    local cost=1 until=$((SECONDS + DURATION))
    while ((SECONDS < until || cost != 1)); do
        cost=$((cost == 1 ? 9 : 1))
        lab_do "cost: [r1, r3], to: $cost"
    done
}

packet_socket() {
    echo "eth$1: {device: \"net_af_packet$1,iface=eth$1\"}"
}

# On r1 and r3 control frames have TAPs of their own. On r2 they share their queues with data, so its
# neighbours say hello more often, as the manual advises. They are given no longer to live.
lab_up ring:3 --tree arborescence --forwarder dpdk \
    --config 'hello-ms: 20, dead-ms: 350' \
    --routers "r2: {hello-ms: 100, ports: {$(packet_socket 1), $(packet_socket 2)}}"
declare -A before
for router in "${ROUTERS[@]}"; do
    before[$router]=$(show "$router" counters)
done

on r1 "$FLOOD" eth1 "$FLOOD_S" 10.0.0.1 >"$scratch/by-wire" &
by_wire=$!
on r3 "$FLOOD" spn0 "$FLOOD_S" >"$scratch/by-host" &
by_host=$!
swap_tables
wait "$by_wire"
wait "$by_host"
echo "Offered $(<"$scratch/by-wire") frames on a link and $(<"$scratch/by-host") from a host."

overflowed=0
for router in "${ROUTERS[@]}"; do
    await holds_no_more_buffers_than "$router" "$(jq .router.buffers_in_use <<<"${before[$router]}")"
    growth=$(show "$router" counters | jq --compact-output --argjson before "${before[$router]}" '
        def growth(f): ([f] | add) - ([$before | f] | add);
        {switches: growth(.router.switches), neighbours_lost: growth(.ports[].adjacencies_lost),
         shed: growth(.ports[].drop_overload), received: growth(.ports[].data_received), sent: growth(.ports[].data_sent),
         overflowed: growth(.ports[].drop_receive_full,
                            (.router | .local_drop_receive_full, .local_drop_send_full)),
         no_buffer: growth(.ports[].drop_no_buffer, .router.local_drop_no_buffer)}')
    echo "$router: $growth"
    expect_json "$growth" '.neighbours_lost == 0 and .no_buffer == 0 and .switches >= 2 and .received > 0'
    overflowed=$((overflowed + $(jq ".overflowed + .shed" <<<"$growth")))
done
((overflowed > 0)) || fail "the routers kept up, so this was not saturation"

lossless lab_do 'wait: 100ms'
expect_no_false_alarm
