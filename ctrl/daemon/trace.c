/*
 * The way that frames take: a source's whole tree, or the path from this router to another. The
 * topology gives the way. For a path, the routers on it say whether a beacon really reaches them.
 */
#include "ctrl/common/clock.h"
#include "ctrl/common/pool_try.h"
#include "ctrl/common/print.h"
#include "ctrl/daemon/daemon.h"
#include "lib/health/source_tree.h"

#define TURN_TIME (10 * SPN_SECOND) /* for other traces to end, and for the trees to hold still */

struct way {
    struct overview *overview;
    enum spn_algorithm algorithm;
    uint32_t source, target; /* the target is GRAPH_NONE for the whole tree */
    const struct graph_arc *arcs;
    uint32_t count;
};

static int plot(struct way *way, struct error *error)
{
    const struct central_tree *tree = source_tree(way->overview, way->algorithm, way->source);

    way->arcs = tree->arcs;
    way->count = tree->arc_count;
    if (way->target == GRAPH_NONE)
        return 0;
    if (tree->depth[way->target] == GRAPH_NONE)
        return FAIL(error, EHOSTUNREACH, "the tree does not reach that router");
    way->arcs = source_tree_path(way->overview, tree, way->target);
    way->count = tree->depth[way->target];
    return 0;
}

static int find_way(struct way *way, struct error *error)
{
    const struct spn_status *status = &way->overview->status;

    if (status->step != SPN_STEP_SETTLED)
        return FAIL(error, EBUSY, "the trees are changing: this router is in the step %s",
                    spn_step_name(status->step));
    return POOL_TRY(&way->overview->graph.pool, error, plot(way, error));
}

static void set_router(json_t *object, const char *id_key, const char *name_key,
                       const struct overview *overview, uint32_t router)
{
    health_set_router(object, id_key, name_key, overview_id(overview, router),
                      overview_name(overview, router));
}

static json_t *describe_hop(const struct way *way, struct graph_arc arc)
{
    const struct overview *overview = way->overview;
    json_t *hop = json_object();

    set_router(hop, "from", "from_name", overview, graph_arc_tail(&overview->graph, arc));
    json_object_set_new(hop, "out", json_text_or_null(overview_port(overview, arc)));
    set_router(hop, "to", "to_name", overview, graph_arc_head(&overview->graph, arc));
    json_object_set_new(hop, "in",
                        json_text_or_null(overview_port(overview, graph_arc_reverse(arc))));
    json_object_set_new(
        hop, "cost",
        json_integer(cost_in_tree(&overview->graph, spn_algorithm_tree(way->algorithm), arc)));
    return hop;
}

int inquiry_tree(struct daemon *daemon, struct inquiry *inquiry, struct findings *findings,
                 json_t **result, struct error *error)
{
    const int source = router_choose_present(findings, inquiry->names[0], error);
    struct way way = {findings->overview, daemon->config.router.algorithm, source,
                      .target = GRAPH_NONE};
    const int failure = source < 0 ? source : find_way(&way, error);

    if (failure)
        return failure;

    json_t *hops = json_array();
    for (uint32_t i = 0; i < way.count; i++)
        json_array_append_new(hops, describe_hop(&way, way.arcs[i]));
    *result = json_pack("{s:s}", "tree", spn_tree_name(spn_algorithm_tree(way.algorithm)));
    set_router(*result, "root", "root_name", way.overview, way.source);
    json_object_set_new(*result, "hops", hops);
    return 0;
}

static uint32_t router_at(const struct way *way, uint32_t hop)
{
    return graph_arc_head(&way->overview->graph, way->arcs[hop]);
}

/* Of a long path the last router is asked, and others at even steps. */
static uint32_t stride_of(const struct way *way)
{
    return (way->count + SPN_MAX_TRACED - 1) / SPN_MAX_TRACED;
}

static uint64_t bit_of(const struct way *way, uint32_t hop)
{
    return UINT64_C(1) << (way->count - 1 - hop) / stride_of(way);
}

/* Why it cannot be known whether frames arrive after that hop, or NULL if it can. */
static const char *why_unknown(const struct way *way, uint32_t hop)
{
    const struct spn_record *own = way->overview->routers[way->source].record;
    const struct spn_record *record = way->overview->routers[router_at(way, hop)].record;

    if (!own || !own->beacons)
        return "this router sends no beacon; see `spinney health`";
    if (!record || !record->reports)
        return "it makes no report, as in release 0.1.0";
    if (overview_is_restarting(way->overview, router_at(way, hop)))
        return "it is restarting";
    /* One that cannot forward expects no beacon, but not by choice, so it is asked like any. */
    if (!record->beacons &&
        !overview_has_alarm(way->overview, router_at(way, hop), SPN_ALARM_FORWARDER))
        return "its interface is down, or its beacons are off";
    return (way->count - 1 - hop) % stride_of(way) ? "it was not asked, on so long a path" : NULL;
}

static bool another_trace_runs(const struct daemon *daemon)
{
    for (size_t i = 0; i < COUNT_OF(daemon->waiters); i++)
        if (daemon->waiters[i].inquiry.step == inquiry_trace && daemon->waiters[i].inquiry.deadline)
            return true;
    return false;
}

static int wait_for_turn(const struct inquiry *inquiry, const char *obstacle, struct error *error)
{
    return clock_now() < inquiry->calm_by + TURN_TIME
               ? -EAGAIN
               : FAIL(error, EBUSY, "%s; try again", obstacle);
}

static int ask(struct daemon *daemon, struct inquiry *inquiry, const struct way *way,
               struct error *error)
{
    spn_id asked[SPN_MAX_TRACED];
    size_t count = 0;

    if (another_trace_runs(daemon))
        return wait_for_turn(inquiry, "other traces keep this router busy", error);
    for (uint32_t hop = 0; hop < way->count; hop++)
        if (!why_unknown(way, hop))
            asked[count++] = overview_id(way->overview, router_at(way, hop));
    inquiry->deadline = clock_now() + SPN_TRACE_TIME;
    inquiry->epochs = spn_router_counters(daemon->router).epochs;
    inquiry->reached = 0;
    spn_router_trace(daemon->router, asked, count, clock_now());
    driver_run(daemon);
    return -EAGAIN;
}

/* Answers go when the question does, so they are kept as they come. Returns whether all have. */
static bool collect(const struct daemon *daemon, struct inquiry *inquiry, const struct way *way)
{
    bool all = true;

    for (uint32_t hop = 0; hop < way->count; hop++) {
        if (why_unknown(way, hop))
            continue;
        if (spn_router_reached(daemon->router, overview_id(way->overview, router_at(way, hop))))
            inquiry->reached |= bit_of(way, hop);
        all &= (inquiry->reached & bit_of(way, hop)) != 0;
    }
    return all;
}

/* If the target cannot tell, frames are still known not to arrive if they stop before it. */
static json_t *describe_trace(const struct inquiry *inquiry, const struct way *way)
{
    json_t *trace = json_object(), *hops = json_array(), *verdict = json_null();

    for (uint32_t i = 0; i < way->count; i++) {
        const char *why = why_unknown(way, i);
        json_t *hop = describe_hop(way, way->arcs[i]);
        json_t *arrives = why ? json_null() : json_boolean(inquiry->reached & bit_of(way, i));

        json_object_set(hop, "arrives", arrives);
        json_object_set_new(hop, "why", json_text_or_null(why));
        json_array_append_new(hops, hop);
        if (!why || !json_is_false(verdict))
            verdict = arrives;
    }
    set_router(trace, "router_id", "name", way->overview, way->target);
    json_object_set(trace, "arrives", verdict);
    json_object_set_new(trace, "hops", hops);
    return trace;
}

int inquiry_trace(struct daemon *daemon, struct inquiry *inquiry, struct findings *findings,
                  json_t **result, struct error *error)
{
    if (inquiry->deadline && inquiry->epochs != spn_router_counters(daemon->router).epochs) {
        inquiry->deadline = 0;
        return wait_for_turn(inquiry, "the trees keep changing", error);
    }

    const int target = router_choose_present(findings, inquiry->names[0], error);
    struct way way = {findings->overview, daemon->config.router.algorithm, findings->overview->self,
                      .target = target};
    if (way.target == way.source)
        return FAIL(error, EINVAL, "%s is this router; name another", inquiry->names[0]);

    const int failure = target < 0 ? target : find_way(&way, error);
    if (failure)
        return failure == -EBUSY ? wait_for_turn(inquiry, "the trees keep changing", error)
                                 : failure;
    if (!inquiry->deadline)
        return ask(daemon, inquiry, &way, error);
    if (!collect(daemon, inquiry, &way) && clock_now() < inquiry->deadline)
        return -EAGAIN;
    *result = describe_trace(inquiry, &way);
    spn_router_trace(daemon->router, NULL, 0, clock_now());
    driver_run(daemon);
    return 0;
}
