/* A drill's result as JSON. */
#include "ctrl/common/print.h"
#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/report/report.h"

static json_t *milliseconds(spn_time time)
{
    return time == SPN_NEVER ? json_null() : json_real((double)time / SPN_MS);
}

static json_t *count(uint64_t value)
{
    return json_integer((json_int_t)value);
}

static json_t *router_name(const struct graph *graph, uint32_t router)
{
    return router == GRAPH_NONE ? json_null() : json_text(graph->routers.items[router].name);
}

static json_t *router_names(const struct graph *graph, const uint32_t *routers, uint32_t size)
{
    json_t *names = json_array();

    for (uint32_t i = 0; i < size; i++)
        json_array_append_new(names, router_name(graph, routers[i]));
    return names;
}

static json_t *links_of(const struct step_result *step)
{
    const struct graph *graph = (step->before ? step->before : step->after)->graph;
    json_t *links = json_array();

    VEC_EACH (link, &step->links)
        json_array_append_new(links, router_names(graph, graph->links.items[*link].end, 2));
    return links;
}

static json_t *holds_of(const struct step_result *step)
{
    const struct graph *graph = step->after->graph;
    json_t *holds = json_array();

    VEC_EACH (held, &step->held_out)
        json_array_append_new(
            holds, json_pack("{so ss sb}", "link",
                             router_names(graph, graph->links.items[held->link].end, 2), "reason",
                             spn_reason_name(held->reason), "remains", held->remains));
    return holds;
}

static json_t *tree_of(const struct graph *graph, const struct trace *trace)
{
    json_t *arcs = json_array();

    VEC_EACH (arc, &trace->arcs)
        json_array_append_new(arcs,
                              json_pack("[oooo]", router_name(graph, graph_arc_tail(graph, *arc)),
                                        router_name(graph, graph_arc_head(graph, *arc)),
                                        count(graph_arc_cost(graph, *arc)),
                                        count(graph_arc_cost(graph, graph_arc_reverse(*arc)))));
    return json_pack("{so so}", "source", router_name(graph, trace->source), "arcs", arcs);
}

static json_t *trees_of(const struct snapshot *snapshot)
{
    json_t *trees = json_array();

    VEC_EACH (trace, &snapshot->traces)
        json_array_append_new(trees, tree_of(snapshot->graph, trace));
    return trees;
}

static json_t *footprints_of(const struct graph *graph, const struct footprint *footprints)
{
    json_t *list = json_array();

    for (uint32_t router = 0; router < graph->routers.count; router++) {
        const struct footprint *footprint = &footprints[router];

        if (footprint->pid)
            json_array_append_new(list, json_pack("{so si so so}", "router",
                                                  router_name(graph, router), "pid", footprint->pid,
                                                  "memory_bytes", count(footprint->memory),
                                                  "descriptors", count(footprint->descriptors)));
    }
    return list;
}

json_t *report_measurement_json(const struct measurement *measured, const struct graph *graph)
{
    json_t *object = json_object();

    json_object_set_new(object, "sent", count(measured->sent));
    json_object_set_new(object, "lost", count(measured->lost));
    json_object_set_new(object, "duplicates", count(measured->duplicates));
    json_object_set_new(object, "loops", count(measured->loops));
    json_object_set_new(object, "outage_ms", milliseconds(measured->outage));
    json_object_set_new(object, "outage_source", router_name(graph, measured->outage_source));
    json_object_set_new(object, "outage_receiver", router_name(graph, measured->outage_receiver));
    json_object_set_new(object, "resolution_ms", milliseconds(measured->resolution));
    json_object_set_new(object, "probe_drops", count(measured->probe_drops));
    return object;
}

json_t *report_failures_json(const struct step_result *step)
{
    json_t *failures = json_array();

    VEC_EACH (failure, &step->failures)
        json_array_append_new(failures, json_text(*failure));
    return failures;
}

const char *report_uplink_state(const struct snapshot *snapshot, uint32_t link)
{
    if (snapshot->forwards[link])
        return "forwarding";
    return snapshot->graph->links.items[link].down ? "down" : "standby";
}

static json_t *uplinks_of(const struct lan *lan, const struct snapshot *snapshot)
{
    const struct graph *graph = snapshot->graph;
    json_t *uplinks = json_array();

    for (struct graph_arc arc = {0}; arc.link < graph->links.count; arc.link++)
        if (lan_is_uplink(lan, arc.link))
            json_array_append_new(uplinks,
                                  json_pack("{so ss so ss}", "router",
                                            router_name(graph, graph_arc_tail(graph, arc)), "port",
                                            arc_port_name(graph, arc).text, "to",
                                            router_name(graph, graph_arc_head(graph, arc)), "state",
                                            report_uplink_state(snapshot, arc.link)));
    return uplinks;
}

json_t *report_step_json(const struct lan *lan, const struct step_result *step, uint32_t number,
                         bool trees)
{
    const struct graph *graph = step->after->graph;
    json_t *object =
        json_pack("{si so si sb sb so}", "number", number, "step", json_text(step->title), "line",
                  step->line, "restoring", step->restoring, "passed", step_passed(step), "failures",
                  report_failures_json(step));

    json_object_update_new(object, report_measurement_json(&step->measured, graph));
    json_object_set_new(object, "detected_ms", milliseconds(step->timeline.detected));
    json_object_set_new(object, "repaired_ms", milliseconds(step->timeline.repaired));
    json_object_set_new(object, "final_ms", milliseconds(step->timeline.final));
    json_object_set_new(object, "settled_ms", milliseconds(step->duration));
    json_object_set_new(object, "epochs", count(step->epochs));
    json_object_set_new(object, "control_bytes", count(step->control_bytes));
    json_object_set_new(object, "links", links_of(step));
    json_object_set_new(object, "routers",
                        router_names(graph, step->routers.items, step->routers.count));
    json_object_set_new(object, "sources",
                        router_names(graph, step->sources.items, step->sources.count));
    json_object_set_new(object, "cut_off",
                        router_names(graph, step->cut_off.items, step->cut_off.count));
    json_object_set_new(object, "held_out", holds_of(step));
    if (lan_cable_count(lan)) {
        json_object_set_new(object, "loop_ms", milliseconds(step->measured.loop_time));
        json_object_set_new(object, "uplinks", uplinks_of(lan, step->after));
    }
    if (trees)
        json_object_set_new(object, "trees", trees_of(step->after));
    if (step->footprints)
        json_object_set_new(object, "footprints", footprints_of(lan->network, step->footprints));
    return object;
}

json_t *report_delay_json(const struct drill_result *result)
{
    const struct delays *delays = &result->delays;

    if (!result->simulated)
        return json_null();
    return json_pack("{so so sb}", "least_ms", milliseconds(delays->least), "most_ms",
                     milliseconds(delays->most), "by_distance", delays->by_distance);
}

json_t *report_json(const struct drill_result *result, bool trees)
{
    const struct lan *lan = &result->lan;
    const struct graph *graph = lan->network;
    struct pool pool = {0};
    const uint32_t *ranking = drill_ranking(result, &pool);
    json_t *steps = json_array(), *worst = json_array();

    for (uint32_t i = 0; i < result->steps.count; i++) {
        json_array_append_new(steps, report_step_json(lan, &result->steps.items[i], i + 1, trees));
        json_array_append_new(worst, count(ranking[i] + 1));
    }
    pool_clear(&pool);

    json_t *object = json_pack(
        "{sb so so ss ss sb}", "passed", result->passed, "file", json_text(result->file),
        "topology", json_text(result->network), "tree", spn_tree_name(result->tree), "algorithm",
        spn_algorithm_name(result->algorithm), "simulated", result->simulated);
    json_object_set_new(object, "routers", count(graph->routers.count));
    json_object_set_new(object, "links", count(graph->links.count));
    if (lan_cable_count(lan)) {
        json_object_set_new(object, "switches", count(lan_switch_count(lan)));
        json_object_set_new(object, "hosts", count(lan_host_count(lan)));
    }
    json_object_set_new(object, "seed", count(result->seed));
    json_object_set_new(object, "delay", report_delay_json(result));
    json_object_set_new(object, "interval_ms", milliseconds(result->interval));
    json_object_set_new(object, "peak_memory_bytes", count(result->peak_memory));
    json_object_set_new(object, "start", report_step_json(lan, &result->start, 0, trees));
    json_object_set_new(object, "steps", steps);
    json_object_set_new(object, "steps_not_run", count(result->steps_not_run));
    json_object_set_new(object, "worst_first", worst);
    return object;
}
