# From an object for each forwarder, another for each with access ports, and a time in ms for each
# loss of carrier, to idle.json.
include "figures";

def under($limit): at_most($limit) and . != $limit;

{idle: map(objects | select(.access_ports | not)), access: map(objects | select(.access_ports)),
 carrier_loss_ms: (map(numbers) | {median: median, worst: max})}
| . + judge(["bridge", "tc", ("bridge", "tc", "dpdk") + " with access ports"];
            [.idle[].forwarder, .access[].forwarder + " with access ports"];
            [{passed: ((.idle[] | (.cpu_percent | under(1)), (.resident_mb | under(40))),
                       (.access[] | .forwarding_cpu_percent, .standby_cpu_percent | under(5)),
                       (.carrier_loss_ms.worst | under(500)))}])
