#!/bin/bash
# The soaks fail when they should, on made-up results.
source test/support/check.bash

# verdict FILTER: judges 100 steps on 10 flat daemons, after the jq filter has changed each step.
verdict() {
    jq --null-input '{tree: "mst", seed: 1, routers: 10, start: {failures: []}, steps: [range(100)
        | {number: ., step: "cut a - b", failures: [], outage_ms: 1, settled_ms: 1, footprints:
           [range(10) | {router: "r\(.)", pid: ., memory_bytes: 10240000, descriptors: 30}]}
        | '"$1"']}' | jq --raw-output --from-file test/system/soak_verdict.jq --arg alarms "${ALARMS-}"
}

test_the_lab() {
    expect_status 0 ^Passed verdict .
    expect_status 0 ^Passed verdict '.footprints[3].memory_bytes += ([.number, 20] | min) * 102400'
    expect_status 0 ^Passed verdict '.footprints[3].descriptors += (.number / 99 | floor)'
    expect_status 1 'r3: its memory grew by 140 kB' verdict '.footprints[3].memory_bytes += .number * 2048'
    expect_status 1 'r3: its descriptors grew by 1' verdict '.footprints[3].descriptors += (.number / 80 | floor)'
    expect_status 1 'r3: .* could not be read' verdict '.footprints[3].descriptors = 0'
    expect_status 1 'only 9 daemons lasted' verdict 'select(.number > 50).footprints[3].pid = 99'
    expect_status 1 'step 7, cut a - b: a loop' verdict 'select(.number == 7).failures = ["a loop"]'
    ALARMS='r1.log: error: alarm stalled: x' expect_status 0 ^Passed verdict .
    ALARMS='r1.log: error: alarm data-path: x' expect_status 1 'false alarm in r1' verdict .
    expect_status 1 'too few' verdict 'select(.number < 5)'
}

# The simulator here crashes at seed 1234, and notes the batches that it is given.
test_the_simulator() {
    cat >"$scratch/schedules" <<'SCRIPT'
#!/bin/bash
seq "$2" $(($2 + $1 - 1)) >"$0.$2"
! grep -qx 1234 "$0.$2" || kill -KILL $$
SCRIPT
    chmod +x "$scratch/schedules"
    BUILD=$scratch expect_status 0 ^Passed test/system/soak_sim.sh 1227 7 2
    sort -n "$scratch"/schedules.* | cmp - <(seq 7 1233)
    BUILD=$scratch expect_status 1 'FAILED: seed 1234\.' test/system/soak_sim.sh 1000 1230 2
    expect_status 2 'whole numbers' test/system/soak_sim.sh 0 1 2
}

test_the_lab
test_the_simulator
