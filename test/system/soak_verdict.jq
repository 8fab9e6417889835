# The figures and the verdict of a lab soak, from the JSON of a drill with --footprints, and
# $alarms, the lines of the logs that speak of one.
# docs/soak.md states the rule. It exits with 1 if the soak failed.

def LEAST_JUDGED: 10;
def LEAST_STEPS: 40;
def MOST_GROWTH_KB: 128;

def median: sort | .[length / 2 | floor];
def tenth($n): .[(length * ($n - 1) / 10 | floor):(length * $n / 10 | floor)];
def levels: {kb: (map(.memory_bytes / 1024) | median), descriptors: (map(.descriptors) | median)};

# The daemons that were one process from the first step to the last.
def lasting:
    (.steps | length) as $steps
    | [.steps[].footprints[]] | group_by(.pid) | map(select(length == $steps))
    | map({router: .[0].router, early: (tenth(3) | levels), late: (tenth(10) | levels)});

def growth:
    "\(.router): " + (
        (select(.early.kb == 0 or .early.descriptors == 0) | "its footprint could not be read"),
        (.late.kb - .early.kb | select(. > MOST_GROWTH_KB)
            | "its memory grew by \(.) kB, and the limit is \(MOST_GROWTH_KB) kB"),
        (.late.descriptors - .early.descriptors | select(. > 0) | "its descriptors grew by \(.)"));

# No step stops data and leaves hellos alone.
def false_alarms:
    $alarms | split("\n")[] | select(test(" alarm (data-path|loop|forwarder):")) | "a false alarm in \(.)";

def failures($daemons):
    (.start, .steps[] | "step \(.number), \(.step): \(.failures[])"),
    false_alarms,
    if (.steps | length) < LEAST_STEPS then
        "\(.steps | length) steps are too few to judge growth; it takes \(LEAST_STEPS)"
    elif ($daemons | length) < LEAST_JUDGED then
        "only \($daemons | length) daemons lasted the whole run, and \(LEAST_JUDGED) must"
    else $daemons[] | growth end;

def figures:
    def total(field): [.steps[] | field] | add // 0;
    "\(.tree), seed \(.seed): \(.steps | length) steps and \(total(.epochs)) epochs on \(.routers) daemons",
    "Faults: " + ([.steps[].step | split("; ")[] | split(" ")[0]] | group_by(.)
        | map("\(.[0]) \(length)") | join(", ")),
    "Broadcasts: \(total(.sent)) sent, \(total(.loops)) looped. Copies: \(total(.lost)) lost, "
        + "\(total(.duplicates)) duplicated, \(total(.probe_drops)) dropped by the probe",
    ([.steps[].held_out[]?.reason] | select(. != [])
        | "Links held out: " + (group_by(.) | map("\(.[0]) \(length)") | join(", "))),
    (.steps | max_by(.outage_ms) // empty
        | "Longest outage: \(.outage_ms | round) ms, in step \(.number), \(.step)"),
    (.steps | max_by(.settled_ms) // empty
        | "Longest to settle: \(.settled_ms | round) ms, in step \(.number), \(.step)");

def table:
    ["DAEMON", "EARLY kB", "LATE kB", "GROWTH kB", "EARLY FDS", "LATE FDS"],
    (.[] | [.router, .early.kb, .late.kb, .late.kb - .early.kb, .early.descriptors, .late.descriptors])
    | map(tostring | " " * (11 - length) + .) | add;

(if (.steps | length) < LEAST_STEPS then [] else lasting end) as $daemons
| [failures($daemons)] as $failures
| figures, ($daemons | select(. != []) | table),
  if $failures == [] then
      "Passed: no loop, no false alarm, the best trees after every step, and flat memory and descriptors."
  else "FAILED: \($failures[])", ("" | halt_error(1)) end
