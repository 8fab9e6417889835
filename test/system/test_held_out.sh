#!/bin/bash
# What the operator is told of a flapping link, a lossy one and a neighbour that does not answer.
source test/support/scenario.bash

# has_metric ROUTER PATTERN: a whole line of its metrics matches.
has_metric() {
    on "$1" socat -t 60 - TCP:127.0.0.1:9464,shut-none <<<$'GET /metrics HTTP/1.0\r\n\r' \
        >"$scratch/metrics"
    grep -Eqx "spinney_$2" "$scratch/metrics"
}

has_event() {
    jq --exit-status --slurp "any($1)" "$scratch/events"
}

all_is_well() {
    local all='["invite", "progress", "steady-repair", "hold-out", "health"]'
    await shows a status ".step == \"settled\" and .awaiting == [] and .capabilities == $all"
    shows a ports "all(.held_out == null and .held_out_ms == null and .capabilities == $all)"
    expect_status 0 '^Step +settled, for [0-9.]+ s$' on a spinney show status
    has_metric a 'capability\{capability="hold-out"\} 1'
    has_metric a 'step_seconds\{step="settled"\} [0-9]+'
}

flap_until_readmitted() {
    lab_do 'flap: [a, d], times: 1, every: 20ms'
    has_event '.event == "readmitted" and .port == "eth2"'
}

a_link_flaps() {
    on a spinney events >"$scratch/events" 2>/dev/null || true &
    await flap_until_readmitted
    has_event '.event == "held-out" and .port == "eth2" and .neighbor == "10.0.0.4" and .reason == "damped"'
    logged a 'warning: eth2: the link to 10.0.0.4 is held out: damped'
    logged a 'eth2: the link to 10.0.0.4 is readmitted'

    # A link that has no carrier serves none of its time.
    lab_do 'cut: [a, d]'
    port_is a eth2 '.held_out == "damped" and .held_out_ms >= 124'
    expect_status 0 '^eth2 .*held out \(damped, [0-9.]+ s to go\)' on a spinney show ports
    lab_do 'mend: [a, d]'
}

a_spare_link_loses_frames() {
    lab_do 'lose: [a, d], percent: 40, ongoing: true'
    await_closed a eth2 lossy
    await port_is a eth2 '.held_out == "lossy" and .loss_percent >= 15'
    expect_status 0 '^eth2 .* lossy .* held out \(lossy.*[0-9]% loss' on a spinney show ports
    has_metric a 'port_held_out\{port="eth2",reason="lossy"\} 1'
    has_metric a 'port_held_out_seconds\{port="eth2",reason="lossy"\} [0-9]+'
    has_metric a 'port_loss_percent\{port="eth2"\} [1-9][0-9]*'

    expect_status 0 'warning: eth2 is held out \(lossy' on a spinney wait
    expect_status 1 'eth2 has no neighbour \(lossy\)' on a spinney drill eth2 --for 0.1
    expect_status 1 'would split the network' on a spinney drill eth1 --for 0.1
    expect_status 1 'do not pull its cable' on a spinney drain eth1
    grep -q 'eth2 is held out' "$scratch/said"
    expect_status 0 'eth2 is held out' on a spinney undrain --all
}

the_lossy_link_is_needed() {
    lab_do 'cut: [a, b]'
    await_forwarding a eth2
    expect_status 0 'eth2 is held out \(lossy.*but still forwards' on a spinney wait --routers 5
    lab_do 'mend: [a, b]'
}

# The step waits for less than a second, so c is asked without a pause.
catch_c_waiting() {
    lab_do --no-wait 'freeze: e'
    # shellcheck disable=SC2016 # for the shell in the lab
    on c timeout 2 sh -c 'spinney drain eth4 >/dev/null 2>&1 &
        until spinney show status | grep -E "^Awaiting +10.0.0.5 \(e\) on eth3$"; do :; done'
}

a_neighbor_freezes() {
    edit e 's/^dead-ms:.*/dead-ms: 40000/'
    on e spinney reload
    idle_for 2 # for a hello to tell c
    catch_c_waiting
    await port_is c eth3 '.held_out == "damped" and .reason == "silent"'
    shows c status 'any(.alarms[]; test("^stalled: 10.0.0.5 .*left behind"))'
    has_metric c 'alarm\{alarm="stalled"\} 1'
    logged c 'warning: eth3: the link to 10.0.0.5 is held out: damped'
}

SETTINGS='metrics: 9464' network_up
all_is_well
a_link_flaps
a_spare_link_loses_frames
the_lossy_link_is_needed
a_neighbor_freezes
