# From a time in ms for each round of each case to health.json.
include "figures";

def limits: {"named/bridge": 10000, "named/tc": 10000, "named/dpdk": 10000,
             "cleared/bridge": 10000, "cleared/tc": 10000, "cleared/dpdk": 10000,
             "detour/bridge": 2000, "detour/dpdk": 2000};

group_by(.case)
| map({case: .[0].case, rounds: length, median_ms: (map(.ms) | median), worst_ms: (map(.ms) | max),
       limit_ms: limits[.[0].case]}
      | .limit_ms as $limit | .passed = (.worst_ms | at_most($limit)))
| {cases: .} + judge(limits | keys; map(.case); .)
