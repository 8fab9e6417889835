# forward.json for people, with the rates as the Markdown table of docs/fast-path.md.

include "figures";

def ratio($name):
  "\($name): \(.[$name]), target \(.targets[$name]) \(.verdicts[$name] | verdict)"
  + " (\(.with_local_delivery[$name]) with local delivery)";

(.runs | group_by([.forwarder == "tc" or .forwarder == "linux-bridge", .ports_out, .forwarder])
  | map([.[0].forwarder, .[0].ports_out] + (sort_by(.frame_bytes, .sources) | map(.mpps * 100 | round / 100)))
  | table(["Forwarder", "Ports out", "64 B, 1 source", "64 B, 1,000", "1500 B, 1", "1500 B, 1,000"])),
"Millions of frames a second, each sent on every port out.",
ratio("ratio_to_testpmd"),
ratio("ratio_to_ovs_dpdk"),
"ratio_tc_to_bridge: \(.ratio_tc_to_bridge)"
