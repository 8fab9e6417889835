#!/bin/bash
# The standing lab: up, exec, do, watch and down, as root and as nobody, and what they leave behind.
source test/support/lab.bash

host_state() {
    ip -brief link
    cat /proc/self/mountinfo
}

# The processes that were started for this test's lab, and are not dead.
lab_processes() {
    grep -lzx "SPINNEY_LAB=$SPINNEY_LAB" /proc/[0-9]*/environ 2>/dev/null | cut -d/ -f3 |
        xargs --no-run-if-empty ps -o pid=,comm= -p | awk '$2 ~ /^spinney/ {print $1}'
}

nothing_is_left() {
    [[ -z $(lab_processes) && $(host_state) == "$before" ]]
}

daemons_run() {
    (($(lab_processes | wc -l) >= 3))
}

test_routers_are_reached_by_name() {
    lab_up ring:4 --config 'hello-ms: 200' --routers 'r2: {name: second, interface: br7}'
    shows r1 status '.routers == 4 and .router_id == "10.0.0.1"'
    shows r1 ports '[.[].name] == ["eth1", "eth2"]'
    shows r2 status '.name == "second"'
    on r2 grep -q 'hello-ms: 200' /run/spinney/spinney.yaml
    on r2 test -d /sys/class/net/br7
    on r1 ping -q -c 1 -w 30 10.1.0.2
    [[ $(host_state) == "$before" ]] || fail "the lab has touched the host"

    expect_status 7 '' on r1 sh -c 'echo; exit 7'
    expect_status 127 'cannot run no-such-program' on r1 no-such-program
    expect_status 2 "unknown router 'r9'" on r9 true
    expect_status 2 'no link joins r1 and r3' lab_do 'cut: [r1, r3]'
    expect_status 1 'already up' "$LAB" up ring:3
}

test_cables_fail_as_told() {
    lab_do 'cut: [r1, r2]'
    shows r1 ports '.[0].reason == "no-carrier"'
    lab_do 'mend: [r1, r2]' 'mute-one-way: [r3, r4]'
    shows r4 ports 'any(.reason == "silent")'
    shows r3 ports 'any(.reason == "one-way")'
    lab_do 'mend: r3'

    measure lab_do 'wait: 100ms'
    expect_json "$measured" '.sent > 0 and .lost == 0 and .duplicates == 0 and .outage_ms == 0'
    measure lab_do 'lose: r1, percent: 30, for: 200ms'
    expect_json "$measured" '.lost > 0 and .outage_ms > 0'
}

test_steps_at_one_daemon_keep_their_order() {
    lab_do 'stop: r1' 'start: r1' 'cost: [r1, r2], to: 7'
    shows r1 ports '.[0].cost == 7'
    lab_do --no-wait 'freeze: r1'
    expect_status 2 'the router is frozen' lab_do 'drain: [r1, r2]'
    lab_do 'thaw: r1'
}

test_two_labs_stand_side_by_side() {
    "$LAB" up line:2 --lab "$SPINNEY_LAB-other" --owner $$
    "$LAB" exec r1 --lab "$SPINNEY_LAB-other" -- spinney wait --timeout 60 --routers 2
    shows r1 status '.routers == 4'
    "$LAB" down --lab "$SPINNEY_LAB-other"
    lab_down
    expect_status 1 'no lab called' on r1 true
    await nothing_is_left
}

test_a_signal_leaves_nothing() {
    local signal drill
    echo '{topology: "ring:3", steps: [wait: 10min]}' >"$scratch/long.yaml"
    for signal in INT KILL; do
        env --default-signal=INT "$LAB" drill "$scratch/long.yaml" &
        drill=$!
        await daemons_run
        kill -s "$signal" "$drill"
        wait "$drill" && fail "an interrupted drill exited with 0"
        await nothing_is_left
    done
}

test_a_lab_goes_with_its_owner() {
    sleep 600 &
    "$LAB" up line:2 --owner $! --no-wait
    kill $!
    await nothing_is_left
}

test_a_daemon_that_fails_is_quoted() {
    printf '#!/bin/sh\necho out of order\n' >"$scratch/broken"
    chmod +x "$scratch/broken"
    expect_status 1 'r1: the daemon has exited: out of order' \
        "$LAB" up line:2 --daemon "$scratch/broken"
    await nothing_is_left
}

as_nobody() {
    (cd "$scratch" && setpriv --reuid 65534 --regid 65534 --clear-groups "$@")
}

test_without_root() {
    chmod 755 "$scratch"
    if ((EUID != 0)) || ! as_nobody unshare --map-root-user test -w /dev/net/tun; then
        skip_part "a lab of another user needs root, and user namespaces for that user"
        return
    fi
    cp "$BUILD"/spinney{,d,-lab} "$scratch"
    as_nobody ./spinney-lab up ring:3 --owner $$ --forwarder tc
    as_nobody ./spinney-lab 'do' 'mute: [r1, r2]'
    as_nobody ./spinney-lab exec r1 -- ping -q -c 1 -w 30 10.1.0.2
    expect_status 1 'no lab called' on r1 true
    as_nobody ./spinney-lab down
    echo '{topology: "ring:3", steps: [cut: {pick: tree-link}]}' >"$scratch/cut.yaml"
    as_nobody ./spinney-lab drill cut.yaml

    # A process whose own id is not mapped may make no further user namespace.
    expect_status 1 'needs root .* or user namespaces' as_nobody unshare --user ./spinney-lab up ring:3
    await nothing_is_left
}

before=$(host_state)
test_routers_are_reached_by_name
test_cables_fail_as_told
test_steps_at_one_daemon_keep_their_order
test_two_labs_stand_side_by_side
test_a_signal_leaves_nothing
test_a_lab_goes_with_its_owner
test_a_daemon_that_fails_is_quoted
test_without_root
