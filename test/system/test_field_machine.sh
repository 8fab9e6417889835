#!/bin/bash
# The machine around the daemon: its clock, its files and its queues.
source test/support/scenario.bash

# step_clock OFFSET SECONDS: at b, whose log must then show the date that far from the true one.
step_clock() {
    on b sh -c "echo $1 >/run/spinney/clock.new && mv /run/spinney/clock.new /run/spinney/clock"
    idle_for 20
    local logged
    logged=$(on b sh -c 'spinney reload >/dev/null && tail -n 1 /run/spinney/log | cut -d " " -f 1')
    local off=$(($(date -d "$logged" +%s) - EPOCHSECONDS - $2))
    ((${off#-} < 600)) || fail "the clock was not stepped: $logged"
}

step_there_and_back() {
    local before
    before=$(activity)
    step_clock +1h 3600
    step_clock -1d -86400
    [[ $(activity) == "$before" ]] || fail "the step was felt: $before became $(activity)"
}

# The successor must not take its handover for an old one.
step_during_a_restart() {
    stop_for_restart b
    on b sh -c 'echo +1d >/run/spinney/clock'
    lab_do 'restart: b'
}

the_clock_is_stepped() {
    wrap_daemon <<END
[ -e /run/spinney/clock ] || echo +0 >/run/spinney/clock
grep -qx 'name: b' $CONFIG && export LD_PRELOAD='/usr/\$LIB/faketime/libfaketimeMT.so.1' \\
    FAKETIME_TIMESTAMP_FILE=/run/spinney/clock FAKETIME_NO_CACHE=1 FAKETIME_DONT_FAKE_MONOTONIC=1
END
    network_up --daemon "$scratch/wrapper"
    await stays_quiet # records travel outside the epochs
    lossless step_there_and_back
    [[ $FORWARDER == dpdk ]] || lossless step_during_a_restart
}

# in_netns N COMMAND...: unlike `on`, with no /run/spinney of its own.
in_netns() {
    on_cables ip netns exec "r$1" "${@:2}"
}

start_in_netns() {
    in_netns "$1" setsid --fork "$BUILD/spinneyd" -c "$scratch/$1.yaml" 2>"$scratch/$1.log"
}

daemons_share_a_file_system() {
    local n
    LINKS='a b 1, b c 2, c a 3' network_up --no-start
    for n in 1 2 3; do
        on_cables sed "1i socket: /run/spinney/$n.sock" "/run/lab/r$n/spinney.yaml" >"$scratch/$n.yaml"
    done
    for n in 1 2; do
        start_in_netns $n
    done
    on_cables spinney --socket /run/spinney/1.sock wait --routers 2

    sed 's/3.sock/1.sock/' "$scratch/3.yaml" >"$scratch/clash.yaml"
    expect_status 1 'already listening' in_netns 3 "$BUILD/spinneyd" -c "$scratch/clash.yaml"
    start_in_netns 3
    for n in 1 2 3; do
        on_cables spinney --socket "/run/spinney/$n.sock" wait --routers 3
        expect_json "$(on_cables spinney --socket "/run/spinney/$n.sock" show status --json)" \
            ".router_id == \"10.0.0.$n\""
    done
    await_delivery
    [[ -z $(on_cables find /run/dpdk ! -type d) ]] || fail "DPDK has files that daemons share"
}

# shape QDISC...: every port sends 10 Mbit/s, and queues in that.
shape() {
    local router
    for router in "${routers[@]}"; do
        printf 'link set eth%s txqueuelen 16\n' 1 2 | on "$router" ip -batch -
        on "$router" tc -batch - <<END
qdisc replace dev eth1 root handle 1: tbf rate 10mbit burst 32k limit 64k
qdisc replace dev eth2 root handle 1: tbf rate 10mbit burst 32k limit 64k
qdisc replace dev eth1 parent 1:1 $*
qdisc replace dev eth2 parent 1:1 $*
END
    done
}

overflows() {
    on a tc -json -statistics qdisc show dev eth1 | jq --exit-status "any(.drops > $1)"
}

# With the sender's count read first, at most a frame or two in flight add to the result.
hellos_missed() {
    local sent
    sent=$(counter a '.ports[0].frames_sent')
    echo $((sent - $(counter b '.ports[0].frames_received')))
}

cut_under_load() {
    local missed
    missed=$(counter b '.ports[0].frames_received')
    missed=$(($(counter a '.ports[0].frames_sent') - missed))
    idle_for 30
    (($(hellos_missed) <= missed + 2)) || fail "control frames waited behind data"
    lab_do 'mute: [b, c]'
    lab_do 'mend: [b, c]'
    lab_do 'cut: [b, c]'
    lab_do 'mend: [b, c]'
    shows a counters 'all(.ports[]; .adjacencies_lost == 0)'
    shows d counters 'all(.ports[]; .adjacencies_lost == 0)'
}

# Hardly a hello gets through from a, so its adjacencies come and go.
cut_while_hellos_are_dropped() {
    shape pfifo limit 1
    lab_do --no-wait 'cut: [b, c]'
    idle_for 20
    lab_do --no-wait 'mend: [b, c]'
    idle_for 20
}

data_fills_the_links() {
    LINKS='a b 1, b c 2, c d 3, d a 4' network_up
    shape pfifo_fast
    local load
    load=$(on a sh -c "$BUILD/test/system/load 10.1.255.255 20 300 >/dev/null 2>&1 & echo \$!")
    await overflows 0
    if logged a 'queue with data'; then
        skip_part "without CAP_BPF, control frames have no priority"
    else
        measure cut_under_load
    fi
    measure cut_while_hellos_are_dropped
    on a sh -c "kill $load"
    expect_recovery
}

play the_clock_is_stepped daemons_share_a_file_system data_fills_the_links
