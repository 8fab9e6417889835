# What the benchmarks' summaries and tables have in common.

def median: sort | if length == 0 then null else (.[(length - 1) / 2 | floor] + .[length / 2 | floor]) / 2 end;

# Null, which is no verdict, without both figures. To jq itself, null is less than any number.
def at_most($limit): if . == null or $limit == null then null else . <= $limit end;

# A benchmark passes if all that it wants was found, and every target was measured and met.
def judge($wanted; $found; $targets):
  ($wanted - $found) as $missing
  | {$missing, passed: ($missing == [] and all($targets[]; .passed == true))};

def row: "| " + (map(tostring) | join(" | ")) + " |";
def table($titles): ($titles | row), ($titles | map("---") | row), (.[] | row), "";
def verdict: if .passed then "met" elif .passed == null then "not run" else "MISSED" end;

# Milliseconds, to about three figures.
def ms: if . == null then "-" elif . < 100 then . * 10 | round / 10 else round end;
