# From every timed interval of every run to forward.json.

include "figures";

def rounded: . * 1000 | round / 1000;
def case: {forwarder, frame_bytes, sources, ports_out};

# A frame counts as forwarded when it has left by every port.
def summary:
  map(.sent / .ports_out / .seconds / 1e6) as $rates
  | (.[0] | case) + {
      mpps: ($rates | median | rounded),
      mpps_least: ($rates | min | rounded),
      mpps_most: ($rates | max | rounded),
      forwarded_share: ((map(.sent / .ports_out) | add) / (map(.received) | add) | rounded),
      delivered_mpps: (map(.delivered // empty) as $counts
        | if $counts == [] then null
          else ($counts | add) / (map(.seconds) | add) / 1e6 | rounded end)
    };

def entry: "\(.forwarder) to \(.ports_out) ports, with \(.frame_bytes) bytes from \(.sources) sources";
def wanted:
  ({forwarder: ("dpdk", "dpdk-local", "ovs-dpdk"), ports_out: (1, 3)},
   {forwarder: "testpmd", ports_out: 1}, {forwarder: ("tc", "linux-bridge"), ports_out: 3})
  + {frame_bytes: (64, 1500), sources: (1, 1000)};

(group_by(case) | map(summary)) as $runs
| def mpps($forwarder; $ports):
    $runs[] | select(case == {forwarder: $forwarder, frame_bytes: 64, sources: 1000, ports_out: $ports}).mpps;
  def ratio($ours; $theirs; $ports): (mpps($ours; $ports) / mpps($theirs; $ports) | rounded) // null;
{
  ratio_to_testpmd: ratio("dpdk"; "testpmd"; 1),
  ratio_to_ovs_dpdk: ratio("dpdk"; "ovs-dpdk"; 3),
  with_local_delivery: {
    ratio_to_testpmd: ratio("dpdk-local"; "testpmd"; 1),
    ratio_to_ovs_dpdk: ratio("dpdk-local"; "ovs-dpdk"; 3)
  },
  ratio_tc_to_bridge: ratio("tc"; "linux-bridge"; 3),
  targets: {ratio_to_testpmd: 0.8, ratio_to_ovs_dpdk: 5},
  machine: {cpu: $cpu, kernel: $kernel, dpdk: $dpdk, openvswitch: $ovs},
  runs: $runs
}
| . as $all
| .verdicts = (.targets | with_entries(.key as $ratio | .value |= {passed: at_most($all[$ratio])}))
| . + judge([wanted | entry]; $runs | map(entry); .verdicts)
