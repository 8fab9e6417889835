/*
 * A sweep has hundreds of snapshots, each with a tree for each source, and they hardly differ. So a
 * snapshot lists only what sets it apart: links that are not as drawn, and the arcs by which each
 * tree differs from that source's first.
 */
#include "ctrl/lab/report/html_data.h"

#include <inttypes.h>

#include "ctrl/common/print.h"
#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/report/report.h"

struct page_encoder {
    struct pool pool;
    const struct drill_result *result;
    const struct graph *drawn;
    uint32_t *place; /* of each link of the snapshot in hand, in `drawn`; or GRAPH_NONE */
    bool *arcs;      /* of the tree in hand */
    bool **first;    /* by source: the arcs of its first tree */
    json_t *first_trees, *snapshots;
    const struct snapshot *latest;
};

/* Where `drawn` has the link with its present ends, or GRAPH_NONE. */
static uint32_t find_drawn(const struct graph *drawn, const struct graph *graph, uint32_t link)
{
    const uint32_t *end = graph->links.items[link].end;
    const struct graph_arc arc = {link, 0};

    if (graph_arc_tail(drawn, arc) == end[0] && graph_arc_head(drawn, arc) == end[1])
        return link;
    VEC_EACH (port, &drawn->routers.items[end[0]].ports)
        if (port->link >= graph->links.count && !port->from &&
            graph_arc_head(drawn, *port) == end[1])
            return port->link;
    return GRAPH_NONE;
}

struct graph *html_graph(const struct drill_result *result)
{
    struct graph *drawn = graph_copy(result->start.after->graph);
    struct error ignored; /* a link past the limits is not drawn */

    VEC_EACH (step, &result->steps) {
        const struct graph *graph = step->after->graph;

        for (uint32_t i = 0; i < graph->links.count; i++) {
            const struct graph_link *link = &graph->links.items[i];

            if (find_drawn(drawn, graph, i) == GRAPH_NONE && link->end[0] != link->end[1])
                graph_add_link(drawn, link->end[0], link->end[1], link->cost[0], link->cost[1],
                               &ignored);
        }
    }
    /* The layout follows the network as it was first cabled, and only keeps clear of the rest. */
    for (uint32_t i = 0; i < drawn->links.count; i++)
        drawn->links.items[i].down = i >= result->start.after->graph->links.count;
    return drawn;
}

static json_t *link_state(const struct graph_link *link)
{
    return json_pack("{s:b, s:b, s:[i, i]}", "down", link->down, "drained", link->drained, "costs",
                     link->cost[0], link->cost[1]);
}

/* Pairs of a drawn link and its state, which is null if no cable runs there now. */
static json_t *changed_links(struct page_encoder *encoder, const struct graph *graph)
{
    const struct graph *drawn = encoder->drawn;
    uint32_t *cable = POOL_NEW(&encoder->pool, uint32_t, drawn->links.count); /* plus one */
    json_t *changed = json_array();

    for (uint32_t i = 0; i < graph->links.count; i++) {
        encoder->place[i] = find_drawn(drawn, graph, i);
        if (encoder->place[i] != GRAPH_NONE)
            cable[encoder->place[i]] = i + 1;
    }
    for (uint32_t i = 0; i < drawn->links.count; i++) {
        const struct graph_link *link = cable[i] ? &graph->links.items[cable[i] - 1] : NULL;

        if (!link || link->down || link->drained ||
            memcmp(link->cost, drawn->links.items[i].cost, sizeof(link->cost)) != 0)
            json_array_append_new(changed, json_pack("[i, o?]", i, link ? link_state(link) : NULL));
    }
    pool_release(&encoder->pool, cable);
    return changed;
}

static json_t *halted_routers(const struct snapshot *snapshot)
{
    static const char *const names[] = {[ROUTER_FROZEN] = "frozen",
                                        [ROUTER_STALLING] = "stalling",
                                        [ROUTER_KILLED] = "killed",
                                        [ROUTER_STOPPED] = "stopped"};
    json_t *halted = json_array();

    for (uint32_t i = 0; i < snapshot->graph->routers.count; i++)
        if (snapshot->routers[i] != ROUTER_RUNNING)
            json_array_append_new(halted, json_pack("[i, s]", i, names[snapshot->routers[i]]));
    return halted;
}

static json_t *open_uplinks(const struct snapshot *snapshot)
{
    json_t *links = json_array();

    for (uint32_t i = 0; i < snapshot->graph->links.count; i++)
        if (snapshot->forwards[i])
            json_array_append_new(links, json_integer(i));
    return links;
}

/* A shared tree has no direction, so its links count by their first arcs. */
static void add_trace(struct page_encoder *encoder, const struct trace *trace)
{
    const bool shared = encoder->result->tree == SPN_TREE_MST;

    VEC_EACH (arc, &trace->arcs) {
        const struct graph_arc drawn = {encoder->place[arc->link], shared ? 0 : arc->from};

        if (drawn.link != GRAPH_NONE)
            encoder->arcs[graph_arc_index(drawn)] = true;
    }
}

/* Pairs the source with the arcs where the tree in hand differs from `other` (NULL: none). */
static json_t *difference(const struct page_encoder *encoder, uint32_t source, const bool *other)
{
    json_t *arcs = json_array();

    for (uint32_t i = 0; i < 2 * encoder->drawn->links.count; i++)
        if (encoder->arcs[i] != (other && other[i]))
            json_array_append_new(arcs, json_integer(i));
    return json_pack("[i, o]", source, arcs);
}

static json_t *take_tree(struct page_encoder *encoder, uint32_t source)
{
    const size_t count = 2 * (size_t)encoder->drawn->links.count;

    if (!encoder->first[source]) {
        encoder->first[source] = pool_copy(&encoder->pool, encoder->arcs, count, sizeof(bool));
        json_array_append_new(encoder->first_trees, difference(encoder, source, NULL));
    }

    json_t *tree = difference(encoder, source, encoder->first[source]);
    memset(encoder->arcs, 0, count * sizeof(bool));
    return tree;
}

/* The shared trees of all components go together, under source 0. */
static json_t *trees_of(struct page_encoder *encoder, const struct snapshot *snapshot)
{
    const bool shared = encoder->result->tree == SPN_TREE_MST;
    json_t *trees = json_array();

    VEC_EACH (trace, &snapshot->traces) {
        add_trace(encoder, trace);
        if (!shared)
            json_array_append_new(trees, take_tree(encoder, trace->source));
    }
    if (shared)
        json_array_append_new(trees, take_tree(encoder, 0));
    return trees;
}

/* Returns the snapshot's number, or null for none. */
static json_t *add_snapshot(struct page_encoder *encoder, const struct snapshot *snapshot)
{
    if (!snapshot)
        return json_null();
    if (snapshot != encoder->latest) {
        json_t *links = changed_links(encoder, snapshot->graph);

        json_array_append_new(encoder->snapshots,
                              json_pack("{s:o, s:o, s:o, s:o}", "links", links, "forwarding",
                                        open_uplinks(snapshot), "halted", halted_routers(snapshot),
                                        "trees", trees_of(encoder, snapshot)));
        encoder->latest = snapshot;
    }
    return json_integer((json_int_t)json_array_size(encoder->snapshots) - 1);
}

static json_t *numbers(const uint32_t *items, uint32_t count)
{
    json_t *list = json_array();

    for (uint32_t i = 0; i < count; i++)
        json_array_append_new(list, json_integer(items[i]));
    return list;
}

static json_t *time_or_null(spn_time time)
{
    return time == SPN_NEVER ? json_null() : json_integer((json_int_t)time);
}

static json_t *measurement_of(const struct measurement *measured)
{
    const uint32_t between[] = {measured->outage_source, measured->outage_receiver};
    const bool located = measured->outage && between[0] != GRAPH_NONE && between[1] != GRAPH_NONE;

    return json_pack(
        "{s:I, s:I, s:I, s:I, s:I, s:o, s:I, s:I, s:I}", "sent", (json_int_t)measured->sent, "lost",
        (json_int_t)measured->lost, "duplicates", (json_int_t)measured->duplicates, "loops",
        (json_int_t)measured->loops, "outage", (json_int_t)measured->outage, "between",
        numbers(between, located ? 2 : 0), "resolution", (json_int_t)measured->resolution,
        "probeDrops", (json_int_t)measured->probe_drops, "loopTime",
        (json_int_t)measured->loop_time);
}

/* The links that the step acted on, as they are drawn in the snapshot in hand. */
static void add_targets(const struct page_encoder *encoder, const struct step_result *step,
                        json_t *links)
{
    VEC_EACH (link, &step->links)
        json_array_append_new(links, json_integer(encoder->place[*link]));
}

/* By the snapshot in hand, which must be the one after the step. */
static json_t *holds_of(const struct page_encoder *encoder, const struct step_result *step)
{
    json_t *holds = json_array();

    VEC_EACH (held, &step->held_out)
        if (encoder->place[held->link] != GRAPH_NONE)
            json_array_append_new(
                holds, json_pack("{s:i, s:s, s:b}", "link", encoder->place[held->link], "reason",
                                 spn_reason_name(held->reason), "remains", held->remains));
    return holds;
}

static json_t *step_of(struct page_encoder *encoder, const struct step_result *step,
                       uint32_t number)
{
    json_t *links = json_array();
    json_t *before = add_snapshot(encoder, step->before);

    add_targets(encoder, step, links);
    json_t *after = add_snapshot(encoder, step->after);
    add_targets(encoder, step, links);
    return json_pack(
        "{s:i, s:o, s:i, s:b, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:{s:o, s:o, s:o}}", "number",
        number, "title", json_text(step->title), "line", step->line, "restoring", step->restoring,
        "failures", report_failures_json(step), "before", before, "after", after, "links", links,
        "routers", numbers(step->routers.items, step->routers.count), "cutOff",
        numbers(step->cut_off.items, step->cut_off.count), "heldOut", holds_of(encoder, step),
        "measured", measurement_of(&step->measured), "timeline", "detected",
        time_or_null(step->timeline.detected), "repaired", time_or_null(step->timeline.repaired),
        "final", time_or_null(step->timeline.final));
}

static json_t *node_of(const struct lan *lan, uint32_t index)
{
    const struct graph_router *node = &lan->whole->routers.items[index];
    const char *outside = lan_is_host(lan, index) ? "host" : "switch";

    return json_pack("{s:s, s:s, s:s}", "name", node->name, "label", node->label, "kind",
                     lan_is_router(lan, index) ? "router" : outside);
}

static json_t *link_of(const struct lan *lan, const struct graph *drawn, uint32_t index)
{
    const struct graph_link *link = &drawn->links.items[index];
    const bool uplink = lan_is_router(lan, link->end[0]) && !lan_is_router(lan, link->end[1]);

    return json_pack("{s:o, s:o, s:s*}", "ends", numbers(link->end, 2), "costs",
                     numbers(link->cost, 2), "port",
                     uplink ? router_port_name(link->port[0]).text : NULL);
}

static json_t *network_of(const struct drill_result *result, const struct graph *drawn)
{
    json_t *routers = json_array(), *links = json_array();

    for (uint32_t i = 0; i < drawn->routers.count; i++)
        json_array_append_new(routers, node_of(&result->lan, i));
    for (uint32_t i = 0; i < drawn->links.count; i++)
        json_array_append_new(links, link_of(&result->lan, drawn, i));
    return json_pack("{s:o, s:o, s:o, s:i}", "name", json_text(basename(result->network)),
                     "routers", routers, "links", links, "cables",
                     result->lan.network->links.count);
}

json_t *html_data(const struct drill_result *result, const struct graph *drawn)
{
    struct page_encoder encoder = {
        .result = result, .drawn = drawn, .first_trees = json_array(), .snapshots = json_array()};
    json_t *steps = json_array();

    encoder.place = POOL_NEW(&encoder.pool, uint32_t, drawn->links.count);
    encoder.arcs = POOL_NEW(&encoder.pool, bool, 2 * (size_t)drawn->links.count);
    encoder.first = POOL_NEW(&encoder.pool, bool *, drawn->routers.count);
    json_array_append_new(steps, step_of(&encoder, &result->start, 0));
    for (uint32_t i = 0; i < result->steps.count; i++)
        json_array_append_new(steps, step_of(&encoder, &result->steps.items[i], i + 1));

    json_t *data = json_pack(
        "{s:o, s:s, s:s, s:o, s:b, s:i, s:o, s:o, s:o, s:o}", "network", network_of(result, drawn),
        "tree", spn_tree_name(result->tree), "algorithm", spn_algorithm_name(result->algorithm),
        "seed", result->simulated ? json_sprintf("%" PRIu64, result->seed) : json_null(), "passed",
        result->passed, "notRun", result->steps_not_run, "steps", steps, "ranking",
        numbers(drill_ranking(result, &encoder.pool), result->steps.count), "firstTrees",
        encoder.first_trees, "snapshots", encoder.snapshots);
    json_object_set_new(data, "delay", report_delay_json(result));
    pool_clear(&encoder.pool);
    return data;
}
