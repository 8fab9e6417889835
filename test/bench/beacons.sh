#!/bin/bash
# What beacons cost a large idle network. Prints a table, and writes $BUILD/bench/beacons.json.
# docs/testing.md explains the method and these variables.
source test/support/lab.bash

readonly IDLE_S=${IDLE_S:-30} FORWARDER=${FORWARDER:-bridge}
network=${NETWORK:-$SHARED/zoo/Cogentco.gml}
[[ -n ${NETWORK-} || -f $network ]] || network=random:197

# Prints the time, and then the nanoseconds for which each daemon has run, as a JSON list.
run_times() {
    # shellcheck disable=SC2016 # for the shell in the lab
    on_cables bash -c 'echo "${EPOCHREALTIME/./}000"
        for file in /run/lab/r*/pid; do
            total=0
            for task in "/proc/$(<"$file")"/task/*; do
                read -r ran _ <"$task/schedstat" && ((total += ran))
            done
            echo "$total"
        done' | jq --slurp --compact-output .
}

# Prints when each beacon passed the first router's interface, in either direction.
overhear_beacons() {
    on "$first" timeout --signal INT "$IDLE_S" tcpdump -i spn0 -n -tt -l -Z root \
        'udp dst port 1021 and dst host 224.0.0.254' 2>"$scratch/tcpdump" | awk 'NF {print $1}' || true
    grep -q '^0 packets dropped by kernel' "$scratch/tcpdump" || fail "$(<"$scratch/tcpdump")"
}

lab_up "$network" --forwarder "$FORWARDER" --timeout 120
first=$(on_cables sed -n 's/^name: //p' /run/lab/r1/spinney.yaml | tr -d '"')
await on "$first" spinney health
sleep 5 # for the reports of the start to spread

epoch=$(show "$first" status | jq .epoch)
before=$(run_times)
overhear_beacons >"$scratch/beacons"
after=$(run_times)
status=$(show "$first" status)
on "$first" spinney health >&2 && healthy=true || healthy=false
alarms=$(false_alarms | wc -l)
lab_down

jq --slurp --arg network "${network##*/}" --argjson status "$status" "{\$network,
    forwarder: \$status.forwarder, routers: \$status.routers, epochs: (\$status.epoch - $epoch),
    healthy: $healthy, false_alarms: $alarms, before_ns: $before, after_ns: $after,
    beacon_times: .}" "$scratch/beacons" | test/bench/report.sh beacons
