#!/bin/bash
# The drill's page and the plan's picture, in a real browser.
source test/support/browser.bash

# expect_page WHAT EXPECTED EXPRESSION
expect_page() {
    expect_equal "$1" "$2" "$(evaluate "$3")"
}

# The links with a class in one picture, without their costs.
links() {
    echo "texts('$1 title').replace(/: cost[^|]*/g, '')"
}

# A square, a-b-c-d, with a tail. The link d-a is the dear one. The tail's name is out to get us.
readonly NAME='</script><img/src=x/onerror=alert(1)>{{data}}&amp;'
printf '%s\t%s\t%s\n' a b 1 b c 1 c d 1 d a 9 d "$NAME" 1 >"$scratch/square.tsv"
cat >"$scratch/<i>.yaml" <<END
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
"$LAB" drill "$scratch/<i>.yaml" --sim --html "$scratch/shared.html" --json >"$scratch/result" || status=$?
expect_equal "the drill's status" 1 $status

visit "$scratch/shared.html"
expect_page "the heading" "<i>.yaml failed" "texts('h1')"
expect_page "the worst step is first, and open" "mute b - c|mute b - c" \
    "texts('#steps > :first-child .title, #step-title')"
expect_page "its failure" 1 "all('#failures li').length"
expect_page "the outage" "$(jq '.steps[2].outage_ms | round' "$scratch/result")" \
    "Math.round(parseFloat(texts('#step-figures dd')))"
expect_page "the timeline runs forward" true \
    "all('#timeline .meter').map((bar) => bar.getBoundingClientRect().width)
        .every((width, i, widths) => i === 0 || (width > 0 && width >= widths[i - 1]))"
expect_page "the tree before" "a – b|b – c|c – d|d – $NAME" "$(links '#before .tree')"
expect_page "the failed link" "b – c" "$(links '.link.down')"
expect_page "its replacement" "d – a" "$(links '#after .added')"

click '#in-order'
click '#steps > :nth-child(2)'
expect_page "the first step" "cut d - $NAME" "texts('#step-title')"
expect_page "who is cut off" "$NAME" "texts('.cut-off title')"
click "[data-step='5']"
expect_page "who is dead" "$NAME: killed" "texts('.halted title')"
click "[data-step='7']"
expect_page "the cables before" "a – b|c – d" "$(links '#before .target:not(.absent)')"
expect_page "the cables after" "c – b|a – d" "$(links '#after .target:not(.absent)')"
expect_page "markup from names" 0 "all('img, i').length"

readonly DOTS="all('figure .router:last-child .dot').map((dot) => Math.round(dot.getBoundingClientRect().width))"
whole=$(evaluate "$DOTS")
click '#zoom-in'
expect_page "both pictures grow" true "$DOTS.every((width, i) => width > ${whole}[i])"
click '#zoom-all'
expect_page "and shrink again" "$whole" "$DOTS"

"$LAB" drill "$scratch/<i>.yaml" --sim --tree min-hop --html "$scratch/sources.html" >/dev/null || true
visit "$scratch/sources.html#step-1"
click "#source [value='0']"
expect_page "a's tree" "a – b|b – c|d – a|d – $NAME" "$(links '#before .tree')"
expect_page "the arrow against its link" "d – a" "$(links '#before .link.back')"
click '#after .router:nth-last-child(3) .dot'
expect_page "a click on a router" "c|c|c" "texts('.source title, #source :checked')"
expect_page "c's tree" "a – b|b – c|c – d|d – $NAME" "$(links '#before .tree')"

cat >"$scratch/outside.yaml" <<END
topology: ring:3
switches: {"$NAME": [{to: r1, priority: 1}, r2, r3]}
hosts: {h: "$NAME"}
steps: [drain: [r3, "$NAME"], cut: [r1, "$NAME"]]
END
"$LAB" drill "$scratch/outside.yaml" --sim --html "$scratch/outside.html" >/dev/null
visit "$scratch/outside.html#step-2"
expect_page "the switch and the host" "$NAME|h" "texts('#after .switch title, #after .host title')"
expect_page "the uplink before, and after" "r1 – $NAME: eth3|r2 – $NAME: eth3" \
    "texts('figure .forwarding title')"
expect_page "the standby" "r3 – $NAME: eth3" "texts('#after .standby title')"
expect_page "the remark" true "texts('#remarks').includes('Forwarding: r2 eth3 for $NAME.')"
expect_page "markup from a switch's name" 0 "all('img').length"

# In real type, every name is there and no two labels touch.
for network in random:40 star:60 "$scratch/square.tsv"; do
    routers=$("$LAB" plan "$network" --svg "$scratch/plan.svg" --json | jq .routers)
    visit "$scratch/plan.svg"
    expect_page "names and overlaps in $network" "[$routers,0]" \
        "[all('.name:not(.halo)').length,
          all('.name:not(.halo), .cost:not(.halo)').map((label) => label.getBBox())
            .filter((a, i, boxes) => boxes.slice(0, i).some((b) => a.x < b.x + b.width &&
                b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height)).length]"
done

expect_equal "the browser's complaints" "" "$(complaints)"
