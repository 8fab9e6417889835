# From the one run of beacons.sh to beacons.json.
include "figures";

def FULL_SIZE: 197;
def MOST_BEACONS: 110;

# Each list has the time first, and then the run time of each daemon.
def cpu_percents:
  [[.before_ns, .after_ns] | transpose[] | .[1] - .[0]] | .[0] as $elapsed
  | .[1:] | map(. / $elapsed * 1e4 | round / 100);

def beacon_rate: .beacon_times | if length < 2 then 0 else (length - 1) / (.[-1] - .[0]) | round end;

def summarise:
  {network, forwarder, routers, epochs, healthy, false_alarms, beacons_per_s: beacon_rate}
  + (cpu_percents | {cpu_median_percent: median, cpu_worst_percent: max});

def targets:
  {target: "every idle daemon takes under 1% of a core",
   measured: "\(.cpu_median_percent)% at the median, \(.cpu_worst_percent)% at worst",
   passed: (.cpu_median_percent > 0 and .cpu_worst_percent < 1)},
  # Far fewer would mean that they do not arrive.
  {target: "a host sees at most about 100 beacons a second", measured: "\(.beacons_per_s)",
   passed: (.beacons_per_s <= MOST_BEACONS and .beacons_per_s >= ([.routers, 100] | min) * 0.8)},
  {target: "the network is at rest and healthy",
   measured: "\(.epochs) epochs and \(.false_alarms) false alarms",
   passed: (.healthy and .epochs == 0 and .false_alarms == 0)};

map(summarise) as $runs
| [$runs[] | {network, forwarder} + targets] as $targets
| {$runs, $targets} + judge(["\(FULL_SIZE) routers"]; $runs | map("\(.routers) routers"); $targets)
