# From an object for each forwarder, and a time in ms for each loss of carrier, to idle.json.
include "figures";

def under($limit): at_most($limit) and . != $limit;

{idle: map(objects), carrier_loss_ms: (map(numbers) | {median: median, worst: max})}
| . + judge(["bridge", "tc"]; .idle | map(.forwarder);
            [{passed: ((.idle[] | (.cpu_percent | under(1)), (.resident_mb | under(40))),
                       (.carrier_loss_ms.worst | under(500)))}])
