# sim.json as the tables of docs/algorithms.md.
include "figures";

def kb: . / 1024 | ceil;

(.large + .huge
 | map([.network, .algorithm, .messages, .hops, .seconds, .cpu_seconds, .peak_mb,
        (.router_memory | kb), verdict])
 | table(["Network", "Algorithm", "Messages", "Hops", "Seconds", "CPU seconds", "Peak MB",
          "KB in one router", "Target"])),
(.growth
 | (.[0].sizes // [] | map("KB at \(.routers)")) as $sizes
 | map([.algorithm, (.sizes[].router_memory | kb), .ratio, verdict])
 | table(["Algorithm"] + $sizes + ["Ratio", "Target"]))
