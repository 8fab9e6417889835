# takeover.json as the tables of docs/recovery.md.
include "figures";

def cell:
  if . == null then "-"
  elif .never then "over \(.worst_ms / 1000 | floor) s"
  else "\(.median_ms | ms) / \(.worst_ms | ms)" end;

.results as $results
| .contenders as $contenders
| "Outage in ms, median / worst. \(.machine | "\(.cores) cores of \(.cpu), Linux \(.kernel), Open vSwitch \(.open_vswitch)").",
  "",
  ([.faults[] as $fault | ("broadcast", "unicast") as $kind
    | [($fault | gsub("_"; " ")), $kind,
       ($contenders[] as $contender
        | $results | map(select(.contender == $contender and .fault == $fault))[0][$kind] | cell)]]
   | table(["Fault", "Frames"] + $contenders)),
  (.targets | (map(.contender) | unique) as $forwarders | group_by(.target)
   | map([.[0].target, (sort_by(.contender)[] | "\(verdict): \(.measured_ms | ms) of \(.limit_ms | ms)")])
   | table(["Target"] + $forwarders))
