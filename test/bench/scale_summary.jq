# From the drills of scale.sh to scale.json.
include "figures";

# The cuts that took a link of the tree, and split nothing.
def repairs:
  [.start.trees[0].arcs[][0:2] | sort] as $tree
  | .steps[1:] | map(select((.restoring | not) and .cut_off == [] and IN(.links[0] | sort; $tree[])));

def summarise:
  repairs as $cuts
  | {network: (.topology | sub(".*/"; "")), routers, links, simulated, interval_ms, passed,
     settled_ms: .start.settled_ms,
     steady: (.steps[0] | {epochs, lost, duplicates, probe_drops}),
     cuts: ($cuts | length),
     repair_median_ms: ($cuts | map(.outage_ms) | median),
     repair_worst_ms: ($cuts | map(.outage_ms) | max),
     final_median_ms: ($cuts | map(.final_ms) | median),
     control_bytes_median: ($cuts | map(.control_bytes) | median),
     memory_bytes: .peak_memory_bytes};

def targets:
  {target: "settles within 10 s of the last start", measured: "\(.settled_ms | ms) ms",
   passed: (.settled_ms | at_most(10000))},
  {target: "steady for five minutes",
   measured: "\(.steady.epochs) epochs and \(.steady.lost) lost in \($steady) s",
   passed: (if any(.steady[]; . != 0) then false elif $steady >= 300 then true else null end)},
  {target: "repairs a cut within 20 ms at the median", measured: "\(.repair_median_ms | ms) ms",
   passed: (.repair_median_ms | at_most(20))};

(map(summarise) | sort_by(.routers)) as $sizes
| [$sizes[] | select(.routers == 197) | {network} + targets] as $targets
| judge($all_sizes | split(" ") | map("\(.) routers");
        $sizes | map(select(.cuts > 0) | "\(.routers) routers"); $sizes + $targets)
  + {$targets, $sizes}
