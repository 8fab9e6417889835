# From the list of runs to sim.json, with each target's verdict.

def group($name): map(select(.group == $name) | del(.group));
def per_element: .router_memory / (.routers + .links);

{
  large: (group("large") | map(.passed = (.seconds <= 20 and .peak_mb <= 2048))),
  huge: (group("huge") | map(.passed = (.seconds <= 10))),
  # Memory that grew with the square would take eight times as much per router and link.
  growth: (group("growth") | group_by(.algorithm) | map({
    algorithm: .[0].algorithm,
    sizes: map({routers, links, router_memory}),
    ratio: ((.[-1] | per_element) / (.[0] | per_element) * 100 | round / 100)
  } | .passed = (.ratio <= 2)))
}
| .passed = ([.[][].passed] | all)
