# health.json as a table.
include "figures";

def titles: {named: "A firewall's drops are named", cleared: "`health` exits 0 again",
             detour: "A router's own fault is routed around"};

.cases
| map((.case | split("/")) as [$what, $forwarder]
      | [titles[$what], "`\($forwarder)`", (.median_ms, .worst_ms, .limit_ms | ms), verdict])
| table(["Until", "Forwarder", "Median, ms", "Worst, ms", "Limit, ms", "Target"])
