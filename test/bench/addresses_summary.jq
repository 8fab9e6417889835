# From the lines of addresses_trials to addresses.json.
include "figures";

def spread: map(values) | {median: median, worst: max, all: .};

def summarise:
  {addresses: .[0].addresses, broadcast_ms: (map(.broadcast_ms) | spread),
   unicast_ms: (map(.unicast_ms) | spread), kernel_ms: (map(.kernel_ms) | spread)};

# A cut of a tree link that lost no frame was not measured.
def complete: all(.broadcast_ms, .unicast_ms; .all != [] and all(.all[]; . > 0));

def target($name; $measured; $factor; $base):
  ($base | if . then . * $factor else . end) as $limit
  | {target: $name, measured_ms: $measured, limit_ms: $limit, passed: ($measured | at_most($limit))};

def entry: "\(.) addresses";

($counts | split(" ") | map(tonumber)) as $counts
| (map(select(.failed) | "the last cuts") | unique) as $unfinished
| (map(select(.failed | not)) | group_by(.addresses) | map(summarise | select(complete))) as $results
| ($results | map(select(.addresses == 0))[0]) as $none
| ($results | map(select(.addresses == $counts[-1]))[0]) as $most
| [target("broadcast: at most 3 times as long as with none";
          $most.broadcast_ms.median; 3; $none.broadcast_ms.median),
   target("unicast: at most 1.5 times the kernel alone";
          $most.unicast_ms.median; 1.5; $most.kernel_ms.median)] as $targets
| {machine: {$cpu, $cores, $kernel}, $counts}
  + judge(($counts | map(entry)) + $unfinished; $results | map(.addresses | entry); $targets)
  + {$targets, $results}
