# From the lines of recovery_trials to recovery.json.
include "figures";

def summarise:
  {network: .[0].network, contender: .[0].contender, fault: .[0].fault, trials: length,
   median_ms: (map(.outage_ms) | median), worst_ms: (map(.outage_ms) | max),
   trials_that_looped: (map(select(.loops > 0)) | length), duplicates: (map(.duplicates) | add),
   probe_drops: (map(select(.loops == 0).probe_drops) | add // 0),
   interval_ms: .[0].interval_ms, outages_ms: map(.outage_ms)};

def find($contender; $fault): first((.[] | select(.contender == $contender and .fault == $fault)), null);
def best_of_rstp($fault): [find("rstp", "rstp-2ms"; $fault).median_ms | values] | min;

# A target that lacks a figure has no verdict. A loop or a lapse of the probe is a miss.
def target($name; $contender; $faults; measure; $limit):
  [find($contender; $faults[])] as $found
  | (if all($found[]; . != null) then $found | map(measure) | max else null end) as $measured
  | {target: $name, $contender, measured_ms: $measured, limit_ms: $limit,
     passed: ($measured | at_most($limit)
              | if . then all($found[]; .trials_that_looped + .probe_drops == 0) else . end)};

def targets:
  best_of_rstp("cut") as $cut
  | target("cut: median at most a quarter of RSTP's"; "mst"; ["cut"]; .median_ms;
           $cut | if . then . / 4 else . end),
    (("min-hop", "arborescence") as $tree
     | target("cut: median at most RSTP's"; $tree; ["cut"]; .median_ms; $cut)),
    (("mst", "min-hop", "arborescence") as $tree
     | target("mend: median at most RSTP's"; $tree; ["mend"]; .median_ms; best_of_rstp("mend")),
       target("any router: no loop, worst at most 50 ms"; $tree; ["root", "router"]; .worst_ms; 50),
       target("silent: worst within dead-ms + 20"; $tree; ["silent"]; .worst_ms; 370)),
    target("silent: worst within dead-ms + 20"; "mst-5ms"; ["silent"]; .worst_ms; 40);

def entry: "\(.contender) on \(.network)";

(map(select(.failed) | {network, contender}) | unique) as $unfinished
| (map(select(.failed | not)) | group_by([.network, .contender, .fault]) | map(summarise)) as $results
| ($networks | split(" ")) as $order
| ($contenders | split(" ")) as $field
| [$order[] as $network | $results | map(select(.network == $network)) | {$network} + targets] as $targets
| {machine: {$cpu, $cores, $kernel, open_vswitch: $ovs}, networks: $order, contenders: $field}
  + judge([{network: $order[], contender: $field[]} | entry];
          ($results | map(entry)) - ($unfinished | map(entry)); $targets)
  + {$targets, $unfinished, $results}
