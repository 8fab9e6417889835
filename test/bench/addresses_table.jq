# addresses.json as the tables of docs/recovery.md.
include "figures";

def cell: "\(.median | ms) / \(.worst | ms)";

"Outage in ms, median / worst. \(.machine | "\(.cores) cores of \(.cpu), Linux \(.kernel)").",
"",
(.results | map([.addresses, (.broadcast_ms, .unicast_ms | cell), (.kernel_ms.median | ms)])
 | table(["Addresses", "Broadcast", "Unicast", "The kernel alone"])),
(.counts[-1] as $most
 | .targets | map([.target, "\(verdict): \(.measured_ms | ms) of \(.limit_ms | ms)"])
 | table(["Target for the median with \($most)", "Verdict"]))
