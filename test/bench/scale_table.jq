# scale.json as the tables of docs/recovery.md.
include "figures";

(.sizes
 | map([.network, "\(.routers) \(if .simulated then "simulated" else "real" end)", .cuts, .interval_ms,
        "\(.repair_median_ms | ms) / \(.repair_worst_ms | ms)", (.final_median_ms | ms),
        ((.control_bytes_median // 0) / 1000 | round), (.memory_bytes / 100000 | round / 10)])
 | table(["Network", "Routers", "Cuts", "Resolution, ms", "Repair, ms: median / worst",
          "Final tree, ms", "Control traffic, kB", "Memory of a router, MB"])),
(.targets | select(. != []) | map([.network, .target, .measured, verdict])
 | table(["Network", "Target", "Measured", "Verdict"]))
