# recovery.json as the tables of docs/recovery.md.
include "figures";

def cell:
  if . == null then "-"
  else "\(.median_ms | ms) / \(.worst_ms | ms)"
    + if .trials_that_looped > 0 then ", looped in \(.trials_that_looped) of \(.trials)" else "" end
  end;

def faults: "cut", "mend", "root", "router", "silent";

.results as $results
| .targets as $targets
| "Outage in ms, median / worst. \(.machine | "\(.cores) cores of \(.cpu), Linux \(.kernel), Open vSwitch \(.open_vswitch)").",
  "",
  ([.networks[] as $network
    | .contenders[] as $contender
    | $results | map(select(.network == $network and .contender == $contender)) | select(. != [])
    | [$network, $contender, (faults as $fault | map(select(.fault == $fault))[0] | cell)]]
   | table(["Network", "Contender", "Cut", "Mend", "Root cut off", "Other router", "Silent"])),
  (.networks as $networks
   | $targets | group_by([.target, .contender])
   | map([.[0].target, .[0].contender,
          ($networks[] as $network | map(select(.network == $network))[0]
           | "\(verdict): \(.measured_ms | ms) of \(.limit_ms | ms)")])
   | table(["Target", "Contender"] + $networks))
