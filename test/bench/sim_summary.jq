# From the list of runs to sim.json, with each target's verdict.
include "figures";

def group($name): map(select(.group == $name) | del(.group));
def per_element: .router_memory / (.routers + .links);

def wanted:
  ($algorithms | split(" ")[]) as $algorithm
  | "\($algorithm) on \($large, "random:\($sizes | split(" ")[])")";

map("\(.algorithm) on \(.network)") as $found
| {
  large: (group("large") | map(.passed = ((.seconds | at_most(20)) and (.peak_mb | at_most(2048))))),
  huge: (group("huge") | map(.passed = (.seconds | at_most(10)))),
  # Memory that grew with the square would take eight times as much per router and link.
  growth: (group("growth") | group_by(.algorithm) | map({
    algorithm: .[0].algorithm,
    sizes: map({routers, links, router_memory}),
    ratio: ((.[-1] | per_element) / (.[0] | per_element) * 100 | round / 100)
  } | .passed = (.ratio <= 2)))
}
| . + judge([wanted, "ghs on \($huge | split(" ")[])"]; $found; [.[][]])
