/*
 * A missing router accounts for all its links. Routers that went together, and were linked to each
 * other, are one finding: that is how a split looks from either side.
 */
#include "lib/health/losses.h"

#include "lib/base/bisect.h"
#include "lib/base/union_find.h"
#include "lib/health/outages.h"
#include "lib/link/damping.h"

enum {
    TOGETHER_S = 2,
    LISTED_PORTS = 3,
};

struct absentee {
    spn_id id;
    uint64_t since;
    bool remembered;
    struct finding *finding; /* of the group that this one stands for */
};

typedef VEC(struct absentee) absentee_list;

static bool is_absent(const struct findings *findings, spn_id id)
{
    return id && overview_find(findings->overview, id) == GRAPH_NONE;
}

/* For each id the best date comes first: the inventory's, or else that of its last link. */
static int compare_absentees(const void *left, const void *right)
{
    const struct absentee *a = left, *b = right;

    if (a->id != b->id)
        return COMPARE(a->id, b->id);
    return a->remembered != b->remembered ? COMPARE(b->remembered, a->remembered)
                                          : COMPARE(b->since, a->since);
}

/* Those that this router remembers, and those that other routers' ports once led to. */
static absentee_list list_absentees(struct findings *findings, const outage_list *outages)
{
    struct pool *pool = findings_pool(findings);
    absentee_list list = {0};
    uint32_t kept = 0;

    VEC_RESERVE(pool, &list, outages->count);
    VEC_EACH (entry, findings->inventory)
        if (entry->lost && !inventory_is_link(entry) && is_absent(findings, entry->ends[0]))
            VEC_PUSH(pool, &list,
                     (struct absentee){entry->ends[0], findings_date(findings, entry->lost),
                                       .remembered = true});
    VEC_EACH (outage, outages)
        for (int side = 0; side < 2; side++)
            if (outage->tag && is_absent(findings, outage->ends[side].router))
                VEC_PUSH(pool, &list,
                         (struct absentee){outage->ends[side].router, .since = outage->since});
    VEC_SORT(&list, compare_absentees);
    VEC_EACH (absentee, &list)
        if (!kept || list.items[kept - 1].id != absentee->id)
            list.items[kept++] = *absentee;
    list.count = kept;
    return list;
}

/* GRAPH_NONE if it is not among them. */
static uint32_t find_absentee(const absentee_list *list, spn_id id)
{
    const uint32_t index = BISECT(i, list->count, list->items[i].id < id);

    return index < list->count && list->items[index].id == id ? index : GRAPH_NONE;
}

static uint32_t *group_absentees(struct findings *findings, const absentee_list *list,
                                 const outage_list *outages)
{
    uint32_t *groups = union_find_new(findings_pool(findings), list->count);

    VEC_EACH (outage, outages) {
        const uint32_t a = find_absentee(list, outage->ends[0].router);
        const uint32_t b = find_absentee(list, outage->ends[1].router);

        if (a != GRAPH_NONE && b != GRAPH_NONE &&
            list->items[a].since <= list->items[b].since + TOGETHER_S &&
            list->items[b].since <= list->items[a].since + TOGETHER_S)
            groups[union_find_root(groups, a)] = union_find_root(groups, b);
    }
    return groups;
}

static void open_groups(struct findings *findings, const absentee_list *list, uint32_t *groups)
{
    for (uint32_t i = 0; i < list->count; i++) {
        struct absentee *head = &list->items[union_find_root(groups, i)];

        if (!head->finding)
            head->finding = finding_new(findings, FINDING_LOST_ROUTER, head->since);
        finding_add_router(findings, head->finding, list->items[i].id);
    }
    VEC_EACH (finding, &findings->by_kind[FINDING_LOST_ROUTER]) {
        finding_say_routers(findings, *finding);
        finding_say(findings, *finding, (*finding)->routers.count > 1 ? " are lost" : " is lost");
    }
}

static enum spn_reason reason_of(const struct spn_report_item *item)
{
    return item->reason ? item->reason : item->held_out;
}

/* Such as "silent at 10.0.0.2 (b) eth1 (what more that router knows)". */
static void say_symptom(struct findings *findings, struct finding *finding,
                        const struct outage *outage, int side)
{
    const struct spn_report_item *item = outage->items[side];

    finding_say(findings, finding, "%s at ", item ? spn_reason_name(reason_of(item)) : "last seen");
    finding_say_port(findings, finding, &outage->ends[side]);
    if (item && *item->text)
        finding_say(findings, finding, " (%s)", item->text);
}

/* Adds a port of the network that led to the lost routers. */
static void add_way(struct findings *findings, struct finding *finding, const struct outage *outage,
                    int side)
{
    const uint32_t listed = finding->ports.count;

    if (!finding->cause && outage->items[side])
        finding->cause = spn_reason_name(reason_of(outage->items[side]));
    VEC_PUSH(findings_pool(findings), &finding->ports, outage->ends[side]);
    if (listed <= LISTED_PORTS)
        finding_say(findings, finding, listed ? ", " : ": ");
    if (listed < LISTED_PORTS)
        say_symptom(findings, finding, outage, side);
    else if (listed == LISTED_PORTS)
        finding_say(findings, finding, "and more");
}

static enum finding_kind classify(const struct outage *outage)
{
    bool held_out = outage->items[0] || outage->items[1], drained = false, adjacent = true;

    for (int side = 0; side < 2; side++) {
        const struct spn_report_item *item = outage->items[side];

        held_out &= !item || !item->reason || is_hold_out(item->reason);
        drained |= item && item->drained;
        adjacent &= !item || !item->reason;
    }
    if (drained && !(held_out && adjacent))
        return FINDING_DRAINED;
    if (held_out)
        return FINDING_HELD_OUT;
    return outage->tag || outage->remembered ? FINDING_LOST_LINK : FINDING_PORT;
}

/* A reason that both ends give, with no more to say, is given once and bare. */
static void say_causes(struct findings *findings, struct finding *finding,
                       const struct outage *outage)
{
    const int side = !outage->items[0] || (outage->items[1] && !*outage->items[0]->text);
    const struct spn_report_item *first = outage->items[side], *second = outage->items[!side];

    if (!first)
        return;
    finding->cause = spn_reason_name(reason_of(first));
    finding_say(findings, finding, ": ");

    const bool agreed = !second || reason_of(second) == reason_of(first);
    if (!outage->ends[1].router && *first->text)
        finding_say(findings, finding, "%s (%s)", finding->cause, first->text);
    else if (agreed && !*first->text)
        finding_say(findings, finding, "%s", finding->cause);
    else
        say_symptom(findings, finding, outage, side);
    if (!agreed) {
        finding_say(findings, finding, ", ");
        say_symptom(findings, finding, outage, !side);
    }
}

static void tell_of_link(struct findings *findings, const struct outage *outage)
{
    static const char *const states[FINDING_KIND_COUNT] = {
        [FINDING_LOST_LINK] = "is lost",
        [FINDING_HELD_OUT] = "is held out",
        [FINDING_PORT] = "has not come up",
        [FINDING_DRAINED] = "is drained and down",
    };
    struct finding *finding = finding_new(findings, classify(outage), outage->since);

    finding_add_link(findings, finding, outage->ends);
    finding_say_link(findings, finding, outage->ends);
    finding_say(findings, finding, " %s", states[finding->kind]);
    say_causes(findings, finding, outage);
}

void losses_find(struct findings *findings)
{
    const outage_list outages = outages_gather(findings);
    const absentee_list absent = list_absentees(findings, &outages);
    uint32_t *groups = group_absentees(findings, &absent, &outages);

    open_groups(findings, &absent, groups);
    VEC_EACH (outage, &outages) {
        const uint32_t a = find_absentee(&absent, outage->ends[0].router);
        const uint32_t b = find_absentee(&absent, outage->ends[1].router);

        if (a == GRAPH_NONE && b == GRAPH_NONE)
            tell_of_link(findings, outage);
        else if (a == GRAPH_NONE || b == GRAPH_NONE)
            add_way(findings, absent.items[union_find_root(groups, MIN(a, b))].finding, outage,
                    a != GRAPH_NONE);
    }
}
