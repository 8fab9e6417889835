#include "lib/health/remarks.h"

#include "lib/graph/components.h"

/* Starts a finding that is about a link of the topology. */
static struct finding *tell_of_arc(struct findings *findings, enum finding_kind kind,
                                   struct graph_arc arc)
{
    const struct overview *overview = findings->overview;
    const spn_id tail = overview_id(overview, graph_arc_tail(&overview->graph, arc));
    const spn_id head = overview_id(overview, graph_arc_head(&overview->graph, arc));
    const struct finding_port ends[] = {
        {tail, head, .name = overview_port(overview, arc)},
        {head, tail, .name = overview_port(overview, graph_arc_reverse(arc))},
    };
    struct finding *finding = finding_new(findings, kind, 0);

    finding_add_link(findings, finding, ends);
    finding_say_link(findings, finding, ends);
    return finding;
}

static bool drains_every_link(const struct overview *overview, uint32_t router)
{
    uint32_t drained = 0;

    VEC_EACH (item, &overview->routers[router].items)
        drained += item->drained && !item->reason;
    return drained > 1 && drained == overview->graph.routers.items[router].ports.count;
}

static void tell_of_drain(struct findings *findings, uint32_t router,
                          const struct spn_report_item *item)
{
    const struct overview *overview = findings->overview;
    const struct graph_arc arc = overview_find_arc(overview, router, item->neighbor, item->tag);

    if (arc.link == GRAPH_NONE)
        return;

    struct finding *finding = tell_of_arc(findings, FINDING_DRAINED, arc);
    finding_say(findings, finding, " is drained by %s%s",
                findings_label(findings, overview_id(overview, router)).text,
                overview->links[arc.link].in_tree ? ", but still carries frames" : "");
}

/* Whether the report of the router that the arc leaves has a reason for the trees to avoid it. */
static bool explains_drain(const struct overview *overview, struct graph_arc arc)
{
    const uint32_t router = graph_arc_tail(&overview->graph, arc);

    VEC_EACH (item, &overview->routers[router].items)
        if ((item->drained || item->held_out) && !strcmp(item->port, overview_port(overview, arc)))
            return true;
    return overview_has_alarm(overview, router, SPN_ALARM_FORWARDER);
}

/* Of a drain by a router that makes no report, only the topology tells. */
static void find_unreported_drains(struct findings *findings)
{
    const struct overview *overview = findings->overview;

    for (uint32_t link = 0; link < overview->graph.links.count; link++) {
        const struct graph_arc forth = {link, 0}, back = {link, 1};

        if (overview->graph.links.items[link].drained &&
            !(*overview_port(overview, forth) && *overview_port(overview, back)) &&
            !explains_drain(overview, forth) && !explains_drain(overview, back))
            finding_say(findings, tell_of_arc(findings, FINDING_DRAINED, forth), " is drained");
    }
}

static void find_drains(struct findings *findings)
{
    const struct overview *overview = findings->overview;

    for (uint32_t router = 0; router < overview->graph.routers.count; router++) {
        if (drains_every_link(overview, router)) {
            struct finding *finding = finding_new(findings, FINDING_DRAINED, 0);

            finding_add_router(findings, finding, overview_id(overview, router));
            finding_say_routers(findings, finding);
            finding_say(findings, finding, " has drained all its links");
            continue;
        }
        VEC_EACH (item, &overview->routers[router].items)
            if (item->drained && !item->reason)
                tell_of_drain(findings, router, item);
    }
}

/* Whether a remark of that kind, about what cannot be known of a router, holds for this one. */
static bool is_obscure(const struct overview *overview, uint32_t router, enum finding_kind kind)
{
    const struct spn_record *record = overview->routers[router].record;

    if (!record || !record->reports)
        return kind == FINDING_NO_REPORT && !overview->twins;
    if (kind == FINDING_INTERFACE_DOWN)
        return !record->beacons && !overview_has_alarm(overview, router, SPN_ALARM_FORWARDER);
    return kind == FINDING_CUT_SHORT && record->cut_short;
}

static void find_obscure(struct findings *findings, enum finding_kind kind, const char *before,
                         const char *after)
{
    const struct overview *overview = findings->overview;
    struct finding *finding = NULL;

    for (uint32_t router = 0; router < overview->graph.routers.count; router++) {
        if (!is_obscure(overview, router, kind))
            continue;
        if (!finding)
            finding = finding_new(findings, kind, 0);
        finding_add_router(findings, finding, overview_id(overview, router));
    }
    if (finding) {
        finding_say(findings, finding, "%s", before);
        finding_say_routers(findings, finding);
        finding_say(findings, finding, "%s", after);
    }
}

struct weak_link {
    uint32_t link, cuts_off;
};

static int compare_worst_first(const void *left, const void *right)
{
    const struct weak_link *a = left, *b = right;

    return a->cuts_off != b->cuts_off ? COMPARE(b->cuts_off, a->cuts_off)
                                      : COMPARE(a->link, b->link);
}

static void find_weak_links(struct findings *findings)
{
    const struct graph *graph = &findings->overview->graph;
    const uint32_t *cuts_off = components_find(findings_pool(findings), graph).link_cuts_off;
    VEC(struct weak_link) links = {0};

    for (uint32_t link = 0; link < graph->links.count; link++)
        if (cuts_off[link])
            VEC_PUSH(findings_pool(findings), &links, (struct weak_link){link, cuts_off[link]});
    VEC_SORT(&links, compare_worst_first);
    VEC_EACH (weak, &links)
        finding_say(findings,
                    tell_of_arc(findings, FINDING_NO_SPARE, (struct graph_arc){weak->link, 0}),
                    " has no spare: its loss would cut off %u router%s", weak->cuts_off,
                    weak->cuts_off == 1 ? "" : "s");
}

void remarks_find(struct findings *findings)
{
    find_drains(findings);
    find_unreported_drains(findings);
    find_obscure(findings, FINDING_INTERFACE_DOWN, "frames go unchecked at ",
                 ": the interface is down there, or `beacons` is off");
    find_obscure(findings, FINDING_NO_REPORT, "there is no report from ",
                 ", so alarms, ports and frames there go unchecked; release 0.1.0 makes none");
    find_obscure(findings, FINDING_CUT_SHORT, "an older router has cut short the report of ",
                 "; ask there for the rest");
    find_weak_links(findings);
}
