# From the trials of takeover.sh to takeover.json.
include "figures";

def spread(figure): {median_ms: (map(figure) | median), worst_ms: (map(figure) | max)};
def never($kind): any(.[].unreached[]; startswith($kind));

def summarise:
  {contender: .[0].contender, fault: .[0].fault, trials: length,
   broadcast: (spread(.broadcast_ms) + {never: never("broadcast")}),
   unicast: (spread(.unicast_ms) + {never: never("unicast")}),
   loop: spread(.loop_ms), duplicates: (map(.duplicates) | add), probe_drops: (map(.probe_drops) | add)};

def is_sound: .probe_drops == 0 and (.broadcast.never or .unicast.never | not);

# target(NAME; CONTENDER; FAULTS; MEASURE; LIMIT; what must hold of each result besides)
def target($name; $contender; $faults; measure; $limit; holds):
  map(select(.contender == $contender and IN(.fault; $faults[])))
  | (if length == ($faults | length) then map(measure) | max else null end) as $measured
  | {target: $name, $contender, measured_ms: $measured, limit_ms: $limit,
     passed: (($measured | at_most($limit)) as $met | if $met then all(is_sound and holds) else $met end)};

def entry: "\(.contender): \(.fault)";

($faults | split(" ")) as $failures
| ($contenders | split(" ")) as $field
| (group_by([.contender, .fault]) | map(summarise)) as $results
| [$field[] | select(startswith("rstp") | not) as $forwarder | $results
   | target("any failure: no duplicate, worst within dead-ms + 100"; $forwarder; $failures;
            .broadcast.worst_ms, .unicast.worst_ms; 450; .duplicates == 0),
     target("joined segments: loop for at most two hellos"; $forwarder; ["segments_joined"];
            .loop.worst_ms; 200; true),
     target("port added by hand: loop for at most 2 s"; $forwarder; ["added_by_hand"];
            .loop.worst_ms; 2000; true)] as $targets
| {machine: {$cpu, $cores, $kernel, open_vswitch: $ovs}, contenders: $field, faults: $failures}
  + judge([{contender: $field[], fault: $failures[]} | entry]; $results | map(entry); $targets)
  + {$targets, $results}
