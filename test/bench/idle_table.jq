# idle.json as the tables of docs/forwarders.md.
include "figures";

(.idle | map(["`\(.forwarder)`", "\(.cpu_percent)%", "\(.resident_mb) MB"])
 | table(["Forwarder", "Share of a core", "Resident memory"])),
(.access | map(["`\(.forwarder)`", .access_ports, "\(.forwarding_cpu_percent)%", "\(.standby_cpu_percent)%"])
 | table(["Forwarder", "Access ports", "All forward", "All stand by"])),
(.carrier_loss_ms | "Carrier loss was seen in \(.median | ms) ms at the median, \(.worst | ms) ms at worst.")
