#!/bin/bash
# The drill's page and the plan's picture, in a real browser.
set -euo pipefail
source test/support/sim.bash
source test/support/browser.bash

readonly LAB=${BUILD:-build}/spinney-lab

# shows WHAT EXPECTED EXPRESSION
shows() {
    same "$1" "$2" "$(evaluate "$3")"
}

# The links with a class in one picture, without their costs.
links() {
    echo "texts('$1 title').replace(/: cost[^|]*/g, '')"
}

# A square, a-b-c-d, with a tail. The link d-a is the dear one. The tail's name is out to get us.
readonly NAME='</script><img/src=x/onerror=alert(1)>{{data}}&amp;'
printf '%s\t%s\t%s\n' a b 1 b c 1 c d 1 d a 9 d "$NAME" 1 >"$work/square.tsv"
cat >"$work/<i>.yaml" <<END
topology: square.tsv
steps:
  - cut: [d, "$NAME"]
  - mend: [d, "$NAME"]
  - mute: [b, c]
    expect: {outage-ms: 1}
  - mend: [b, c]
  - kill: "$NAME"
  - start: "$NAME"
  - replug: [[a, b], [c, d]]
END
status=0
"$LAB" drill "$work/<i>.yaml" --sim --html "$work/shared.html" --json >"$work/result" || status=$?
same "the drill's status" 1 $status

visit "$work/shared.html"
shows "the heading" "<i>.yaml failed" "texts('h1')"
shows "the worst step is first, and open" "mute b - c|mute b - c" \
    "texts('#steps > :first-child .title, #step-title')"
shows "its failure" 1 "all('#failures li').length"
shows "the outage" "$(jq '.steps[2].outage_ms | round' "$work/result")" \
    "Math.round(parseFloat(texts('#step-figures dd')))"
shows "the timeline runs forward" true \
    "all('#timeline .meter').map((bar) => bar.getBoundingClientRect().width)
        .every((width, i, widths) => i === 0 || (width > 0 && width >= widths[i - 1]))"
shows "the tree before" "a – b|b – c|c – d|d – $NAME" "$(links '#before .tree')"
shows "the failed link" "b – c" "$(links '.link.down')"
shows "its replacement" "d – a" "$(links '#after .added')"

click '#in-order'
click '#steps > :nth-child(2)'
shows "the first step" "cut d - $NAME" "texts('#step-title')"
shows "who is cut off" "$NAME" "texts('.cut-off title')"
click "[data-step='5']"
shows "who is dead" "$NAME: killed" "texts('.halted title')"
click "[data-step='7']"
shows "the cables before" "a – b|c – d" "$(links '#before .target:not(.absent)')"
shows "the cables after" "c – b|a – d" "$(links '#after .target:not(.absent)')"
shows "markup from names" 0 "all('img, i').length"

readonly DOTS="all('figure .router:last-child .dot').map((dot) => Math.round(dot.getBoundingClientRect().width))"
whole=$(evaluate "$DOTS")
click '#zoom-in'
shows "both pictures grow" true "$DOTS.every((width, i) => width > ${whole}[i])"
click '#zoom-all'
shows "and shrink again" "$whole" "$DOTS"

"$LAB" drill "$work/<i>.yaml" --sim --tree min-hop --html "$work/sources.html" >/dev/null || true
visit "$work/sources.html#step-1"
click "#source [value='0']"
shows "a's tree" "a – b|b – c|d – a|d – $NAME" "$(links '#before .tree')"
shows "the arrow against its link" "d – a" "$(links '#before .link.back')"
click '#after .router:nth-last-child(3) .dot'
shows "a click on a router" "c|c|c" "texts('.source title, #source :checked')"
shows "c's tree" "a – b|b – c|c – d|d – $NAME" "$(links '#before .tree')"

# In real type, every name is there and no two labels touch.
for network in random:40 star:60 "$work/square.tsv"; do
    routers=$("$LAB" plan "$network" --svg "$work/plan.svg" --json | jq .routers)
    visit "$work/plan.svg"
    shows "names and overlaps in $network" "[$routers,0]" \
        "[all('.name:not(.halo)').length,
          all('.name:not(.halo), .cost:not(.halo)').map((label) => label.getBBox())
            .filter((a, i, boxes) => boxes.slice(0, i).some((b) => a.x < b.x + b.width &&
                b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height)).length]"
done

same "the browser's complaints" "" "$(complaints)"
