# idle.json as the table of docs/forwarders.md.
include "figures";

(.idle | map(["`\(.forwarder)`", "\(.cpu_percent)%", "\(.resident_mb) MB"])
 | table(["Forwarder", "Share of a core", "Resident memory"])),
(.carrier_loss_ms | "Carrier loss was seen in \(.median | ms) ms at the median, \(.worst | ms) ms at worst.")
