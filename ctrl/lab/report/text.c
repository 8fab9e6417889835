/* A drill's result on a terminal. The tables are laid out from its JSON. */
#include <math.h>

#include "ctrl/common/print.h"
#include "ctrl/common/program.h"
#include "ctrl/common/tree_drawing.h"
#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/report/report.h"
#include "lib/graph/central.h"

enum {
    WORST_SHOWN = 10
};

static double in_ms(spn_time time)
{
    return (double)time / SPN_MS;
}

void report_print_outcome(FILE *out, const char *file, const struct lan *lan, uint32_t number,
                          const struct step_result *step)
{
    const struct measurement *measured = &step->measured;

    if (!step_passed(step))
        fputs("FAILED, ", out);
    if (!number)
        fprintf(out, "%s %.2f s after the last daemon started",
                step_passed(step) ? "agreed" : "ended", (double)step->duration / SPN_SECOND);
    else if (measured->lost)
        fprintf(out, "outage %.1f ms, %ju lost", in_ms(measured->outage),
                (uintmax_t)measured->lost);
    else
        fputs("no outage, nothing lost", out);
    if (measured->duplicates)
        fprintf(out, ", %ju duplicates", (uintmax_t)measured->duplicates);
    if (measured->loops && lan_cable_count(lan))
        fprintf(out, ", a loop of %.1f ms", in_ms(measured->loop_time));
    if (step->cut_off.count)
        fprintf(out, ", %u cut off", step->cut_off.count);
    if (step->held_out.count)
        fprintf(out, ", %u held out", step->held_out.count);
    if (measured->probe_drops)
        fprintf(out, ", %ju dropped by the probe", (uintmax_t)measured->probe_drops);
    fputc('\n', out);
    VEC_EACH (failure, &step->failures) {
        if (number)
            program_fail(STATUS_FAILED, "%s:%u: step %u, %s: %s", file, step->line, number,
                         step->title, *failure);
        else
            program_fail(STATUS_FAILED, "%s: at the start: %s", file, *failure);
    }
}

static bool uses(const struct trace *trace, uint32_t link)
{
    VEC_EACH (arc, &trace->arcs)
        if (arc->link == link)
            return true;
    return false;
}

static struct drawn_router name_of(const struct graph *graph, uint32_t router)
{
    const struct graph_router *named = &graph->routers.items[router];

    return (struct drawn_router){router, named->name, named->label};
}

void report_print_tree(FILE *out, const struct step_result *step, enum spn_tree tree)
{
    const struct graph *graph = step->after->graph;
    const struct trace *trace = step->after->traces.items, *former = NULL;

    if (!step->after->traces.count)
        return;
    if (step->before && step->before->traces.count &&
        step->before->traces.items[0].source == trace->source)
        former = step->before->traces.items;

    struct tree_drawing drawing = {.shared = tree == SPN_TREE_MST,
                                   .root = name_of(graph, trace->source)};
    VEC_EACH (arc, &trace->arcs)
        VEC_PUSH(&drawing.pool, &drawing.branches,
                 (struct drawn_branch){
                     .from = graph_arc_tail(graph, *arc),
                     .to = name_of(graph, graph_arc_head(graph, *arc)),
                     .cost = cost_in_tree(graph, tree, *arc),
                     .is_new = former && !uses(former, arc->link),
                 });
    fputc('\n', out);
    tree_drawing_print(out, &drawing);
    fputc('\n', out);
    fflush(out);
}

static json_t *row_of(const struct drill_result *result, uint32_t index)
{
    const struct step_result *step = &result->steps.items[index];
    json_t *row = report_step_json(&result->lan, step, index + 1, false), *value;
    const char *key;

    json_object_foreach (row, key, value)
        if (json_is_real(value))
            json_real_set(value, round(json_real_value(value) * 10) / 10);
    json_object_set_new(row, "cut_off", json_integer(step->cut_off.count));
    json_object_set_new(row, "verdict", json_string(step_passed(step) ? "pass" : "FAIL"));
    return row;
}

/* `order` is NULL for the order of the drill. */
static void print_steps(FILE *out, const struct drill_result *result, const uint32_t *order,
                        uint32_t count)
{
    static const struct column columns[] = {
        {"#", "number"},
        {"STEP", "step"},
        {"OUTAGE", "outage_ms"},
        {"LOST", "lost"},
        {"DUPLICATES", "duplicates"},
        {"LOOPS", "loops"},
        {"DETECTED", "detected_ms"},
        {"REPAIRED", "repaired_ms"},
        {"FINAL", "final_ms"},
        {"CUT OFF", "cut_off"},
        {"VERDICT", "verdict"},
    };
    json_t *rows = json_array();

    for (uint32_t i = 0; i < count; i++)
        json_array_append_new(rows, row_of(result, order ? order[i] : i));
    print_table(out, rows, columns, COUNT_OF(columns));
    json_decref(rows);
}

static void print_holds(FILE *out, const struct drill_result *result)
{
    static const struct column columns[] = {
        {"#", "number"}, {"LINK", "link"}, {"HELD OUT AS", "reason"}, {"TO THE END", "remains"}};
    struct pool pool = {0};
    json_t *rows = json_array();

    for (uint32_t number = 0; number <= result->steps.count; number++) {
        const struct step_result *step = number ? &result->steps.items[number - 1] : &result->start;

        VEC_EACH (held, &step->held_out)
            json_array_append_new(rows, json_pack("{si so ss sb}", "number", number, "link",
                                                  json_text(held_link_name(&pool, step, held)),
                                                  "reason", spn_reason_name(held->reason),
                                                  "remains", held->remains));
    }
    if (json_array_size(rows)) {
        fputs("\nLinks that the routers held out, by step:\n", out);
        print_table(out, rows, columns, COUNT_OF(columns));
    }
    json_decref(rows);
    pool_clear(&pool);
}

static void add_uplink(json_t *rows, uint32_t number, const struct step_result *step, uint32_t link)
{
    const struct graph *graph = step->after->graph;
    const struct graph_arc arc = {link, 0};
    const char *state = report_uplink_state(step->after, link);

    if (!step->before || strcmp(state, report_uplink_state(step->before, link)) != 0)
        json_array_append_new(
            rows, json_pack("{si so so ss ss}", "number", number, "to",
                            json_text(name_of(graph, graph_arc_head(graph, arc)).name), "router",
                            json_text(name_of(graph, graph_arc_tail(graph, arc)).name), "port",
                            arc_port_name(graph, arc).text, "state", state));
}

static void print_uplinks(FILE *out, const struct drill_result *result)
{
    static const struct column columns[] = {{"#", "number"},
                                            {"UPLINK OF", "to"},
                                            {"ROUTER", "router"},
                                            {"PORT", "port"},
                                            {"STATE", "state"}};
    json_t *rows = json_array();

    for (uint32_t number = 0; number <= result->steps.count; number++)
        for (uint32_t link = 0; link < result->lan.whole->links.count; link++)
            if (lan_is_uplink(&result->lan, link))
                add_uplink(rows, number, number ? &result->steps.items[number - 1] : &result->start,
                           link);
    if (json_array_size(rows)) {
        fputs("\nUplinks at the start, and as each step changed them:\n", out);
        print_table(out, rows, columns, COUNT_OF(columns));
    }
    json_decref(rows);
}

static void print_delays(FILE *out, const struct delays *delays)
{
    if (delays->by_distance)
        fprintf(out, "Cables take %g to %g ms, by distance.\n", in_ms(delays->least),
                in_ms(delays->most));
    else
        fprintf(out, "Each cable takes %g ms.\n", in_ms(delays->most));
}

static void print_verdict(FILE *out, const struct drill_result *result)
{
    spn_time resolution = result->interval;
    uint32_t failed = 0;

    VEC_EACH (step, &result->steps) {
        resolution = MAX(resolution, step->measured.resolution);
        failed += !step_passed(step);
    }
    fputc('\n', out);
    if (result->simulated)
        print_delays(out, &result->delays);
    fprintf(out, "Times are in %sms. The resolution is %g ms, the interval of the broadcasts",
            result->simulated ? "simulated " : "", in_ms(result->interval));
    if (resolution >= 2 * result->interval)
        fprintf(out, "\n(%.1f ms at worst, where the machine held the probe up)",
                in_ms(resolution));
    if (result->passed)
        fprintf(
            out,
            ".\nPassed: after every step, each broadcast reached each connected router%s once, on "
            "the best trees.\n",
            lan_host_count(&result->lan) ? " and host" : "");
    else if (!step_passed(&result->start))
        fputs(".\nFAILED at the start.\n", out);
    else
        fprintf(out, ".\nFAILED: %u of %u steps.\n", failed, result->steps.count);
    if (result->steps_not_run)
        fprintf(out, "Steps that were not run: %u.\n", result->steps_not_run);
}

void report_print_result(FILE *out, const struct drill_result *result)
{
    struct pool pool = {0};

    if (result->steps.count)
        print_steps(out, result, NULL, result->steps.count);
    if (result->steps.count > 2 &&
        (result->steps.count > WORST_SHOWN || result->steps.items[1].restoring)) {
        fputs("\nThe worst first:\n", out);
        print_steps(out, result, drill_ranking(result, &pool),
                    MIN(result->steps.count, WORST_SHOWN));
    }
    print_holds(out, result);
    print_uplinks(out, result);
    print_verdict(out, result);
    pool_clear(&pool);
}
