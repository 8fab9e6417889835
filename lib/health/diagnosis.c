#include "lib/health/diagnosis.h"

#include "lib/health/losses.h"
#include "lib/health/remarks.h"

/* An item, with the router that reports it. */
struct sighting {
    const struct spn_report_item *item;
    spn_id router;
};

typedef VEC(struct sighting) sighting_list;

static bool names_a_hop(const struct overview *overview, uint32_t router)
{
    VEC_EACH (item, &overview->routers[router].items)
        if (item->stopped)
            return true;
    return false;
}

/* Whether the router says itself why frames stop at it. */
static bool cannot_forward(const struct overview *overview, spn_id id)
{
    const uint32_t router = overview_find(overview, id);

    return router != GRAPH_NONE && overview_has_alarm(overview, router, SPN_ALARM_FORWARDER);
}

static void tell_of_hop(struct findings *findings, uint32_t router,
                        const struct spn_report_item *item)
{
    const struct overview *overview = findings->overview;
    const spn_id id = overview_id(overview, router), far = item->neighbor;
    const struct graph_arc arc = overview_find_arc(overview, router, far, item->tag);
    const char *far_port =
        arc.link == GRAPH_NONE ? "" : overview_port(overview, graph_arc_reverse(arc));
    const struct finding_port ends[] = {{far, id, .name = far_port}, {id, far, .name = item->port}};

    if (cannot_forward(overview, id) || cannot_forward(overview, far))
        return;

    struct finding *finding = finding_new(findings, FINDING_DATA_PATH, item->since);
    finding_add_link(findings, finding, ends);
    finding_say(findings, finding, "%s", item->text); /* which names both routers, and its port */
    if (*far_port) {
        finding_say(findings, finding, "; the link's other end is ");
        finding_say_port(findings, finding, &ends[0]);
    }
}

static void tell_of_restart(struct findings *findings, const struct spn_report_item *item)
{
    VEC_EACH (known, &findings->by_kind[FINDING_RESTARTING])
        if ((*known)->routers.items[0] == item->neighbor)
            return;

    struct finding *finding = finding_new(findings, FINDING_RESTARTING, 0);
    finding_add_router(findings, finding, item->neighbor);
    finding_say(findings, finding, "%s is restarting, and its ports stay as they are",
                findings_label(findings, item->neighbor).text);
}

static void find_in_ports(struct findings *findings)
{
    const struct overview *overview = findings->overview;

    for (uint32_t router = 0; router < overview->graph.routers.count; router++)
        VEC_EACH (item, &overview->routers[router].items) {
            if (item->stopped)
                tell_of_hop(findings, router, item);
            if (item->restarting)
                tell_of_restart(findings, item);
        }
}

/* Whether two routers say the same thing. One loop is seen everywhere, each time in other words. */
static int compare_matters(const struct spn_report_item *a, const struct spn_report_item *b)
{
    if (a->kind != b->kind)
        return COMPARE(a->kind, b->kind);
    if (a->kind == SPN_ITEM_ALARM && (a->alarm != b->alarm || a->alarm == SPN_ALARM_LOOP))
        return COMPARE(a->alarm, b->alarm);
    return strcmp(a->text, b->text);
}

static int compare_sightings(const void *left, const void *right)
{
    const struct sighting *a = left, *b = right;
    const int order = compare_matters(a->item, b->item);

    return order ? order : COMPARE(a->router, b->router);
}

static sighting_list list_sightings(struct findings *findings)
{
    const struct overview *overview = findings->overview;
    sighting_list list = {0};

    for (uint32_t router = 0; router < overview->graph.routers.count; router++)
        VEC_EACH (item, &overview->routers[router].items) {
            const bool told = item->kind == SPN_ITEM_ALARM && item->alarm == SPN_ALARM_DATA_PATH &&
                              names_a_hop(overview, router);

            if (item->kind != SPN_ITEM_PORT && !told)
                VEC_PUSH(findings_pool(findings), &list,
                         (struct sighting){item, overview_id(overview, router)});
        }
    VEC_SORT(&list, compare_sightings);
    return list;
}

/* Tells of an alarm or a host's warning, in the words of the router that had it first. */
static void tell_of_matter(struct findings *findings, const struct sighting *sightings,
                           uint32_t count)
{
    const struct spn_report_item *first = sightings->item;
    const bool alarm = first->kind == SPN_ITEM_ALARM;
    struct finding *finding = finding_new(findings, alarm ? FINDING_ALARM : FINDING_HOST, 0);

    for (uint32_t i = 0; i < count; i++) {
        finding_add_router(findings, finding, sightings[i].router);
        if (sightings[i].item->since < first->since)
            first = sightings[i].item;
    }
    finding->since = first->since;
    finding->cause = alarm ? spn_alarm_name(first->alarm) : NULL;
    finding_say(findings, finding, "on ");
    finding_say_routers(findings, finding);
    finding_say(findings, finding, ": %s", first->text);
}

static void find_alarms_and_warnings(struct findings *findings)
{
    const sighting_list list = list_sightings(findings);

    for (uint32_t first = 0, end = 0; first < list.count; first = end) {
        while (end < list.count && !compare_matters(list.items[first].item, list.items[end].item))
            end++;
        tell_of_matter(findings, &list.items[first], end - first);
    }
}

/* A neighbour's graceful restart keeps a router from converging, and does no harm. */
static void find_convergence(struct findings *findings)
{
    const struct overview *overview = findings->overview;
    const struct spn_status *status = &overview->status;
    const bool settled = status->step == SPN_STEP_SETTLED;

    VEC_EACH (item, &overview->routers[overview->self].items)
        if (item->restarting && settled)
            return;
    if (status->converged)
        return;

    struct finding *finding = finding_new(
        findings, FINDING_NOT_CONVERGED, settled ? 0 : findings_date(findings, status->step_began));
    finding_add_router(findings, finding, overview_id(overview, overview->self));
    finding_say_routers(findings, finding);
    finding_say(findings, finding, " has not converged, so it may not know the network as it is: ");
    if (settled)
        finding_say(findings, finding, "it has just started, or a change is pending");
    else
        finding_say(findings, finding, "it is in the step %s", spn_step_name(status->step));
}

void diagnosis_make(struct findings *findings)
{
    find_convergence(findings);
    losses_find(findings);
    find_alarms_and_warnings(findings);
    find_in_ports(findings);
    remarks_find(findings);
}

uint32_t diagnosis_count_faults(const struct findings *findings)
{
    uint32_t count = 0;

    for (enum finding_kind kind = 0; finding_is_fault(kind); kind++)
        count += findings->by_kind[kind].count;
    return count;
}

static bool leads_to(const struct finding_port *port, spn_id a, spn_id b)
{
    return (port->router == a && port->neighbor == b) || (port->router == b && port->neighbor == a);
}

static bool misses(const struct finding *finding, spn_id a, spn_id b)
{
    if (finding->kind == FINDING_DRAINED && !finding->cause)
        return false; /* it is still up */
    VEC_EACH (router, &finding->routers)
        if (!a || (!b && *router == a))
            return true;
    VEC_EACH (port, &finding->ports)
        if (b && leads_to(port, a, b))
            return true;
    return false;
}

bool diagnosis_misses(const struct findings *findings, spn_id a, spn_id b)
{
    static const enum finding_kind kinds[] = {FINDING_LOST_ROUTER, FINDING_LOST_LINK, FINDING_PORT,
                                              FINDING_DRAINED};

    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        VEC_EACH (finding, &findings->by_kind[kinds[i]])
            if (misses(*finding, a, b))
                return true;
    return false;
}
