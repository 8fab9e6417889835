# beacons.json as a table.
include "figures";

.targets | map([.network, "`\(.forwarder)`", .target, .measured, verdict])
| table(["Network", "Forwarder", "Target", "Measured", "Verdict"])
