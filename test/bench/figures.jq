# What the benchmarks' summaries and tables have in common.

def median: sort | if length == 0 then null else (.[(length - 1) / 2 | floor] + .[length / 2 | floor]) / 2 end;

def row: "| " + (map(tostring) | join(" | ")) + " |";
def table($titles): ($titles | row), ($titles | map("---") | row), (.[] | row), "";
def verdict: if .passed then "met" elif .passed == null then "not run" else "MISSED" end;

# Milliseconds, to about three figures.
def ms: if . == null then "-" elif . < 100 then . * 10 | round / 10 else round end;
