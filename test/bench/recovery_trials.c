/*
 * The trials of the recovery benchmark on one network, for one contender. It prints a line of JSON
 * for each fault.
 *
 * Spinney and its rivals get the same cables, faults and probe, and are judged from outside alone:
 * a network has recovered when the broadcasts flow and a traced one reaches every router once.
 * After a mend, it is also given time to go back to the links that it used before.
 */
#include "ctrl/common/clock.h"
#include "ctrl/common/print.h"
#include "ctrl/common/program.h"
#include "ctrl/common/words.h"
#include "ctrl/lab/emulator/emulator.h"
#include "ctrl/lab/emulator/netns.h"
#include "ctrl/lab/fault/fault.h"
#include "ctrl/lab/network/network.h"
#include "ctrl/lab/os/sandbox.h"
#include "ctrl/lab/os/system.h"
#include "ctrl/lab/probe/probe.h"
#include "ctrl/lab/report/report.h"
#include "lib/graph/components.h"

#define TIMEOUT (25 * SPN_SECOND)
#define STP_TIMEOUT (90 * SPN_SECOND)
#define LONGEST_LOOP (20 * SPN_SECOND)
#define LONGEST_DETOUR (8 * SPN_SECOND) /* after which another tree will do for a mend */

enum {
    RESTS_AT_START = 5
};

enum trial_kind {
    TRIAL_CUT,    /* a tree link loses carrier, and is then mended */
    TRIAL_SILENT, /* a tree link passes nothing */
    TRIAL_ROOT,   /* the first router, which the rivals make their root, loses all its links */
    TRIAL_ROUTER, /* another does */
    TRIAL_COUNT,
};

static const char *const trial_names[TRIAL_COUNT] = {"cut", "silent", "root", "router"};

struct bench_args {
    const char *rival;
    struct lab_config_options config;
    uint64_t only, trials, interval_us, quiet_ms, rest_ms;
    bool every_router;
    bool wanted[TRIAL_COUNT];
};

struct bench {
    const struct bench_args *args;
    struct pool pool;
    struct netstate state;
    struct emulator emulator;
    struct probe *probe;
    uint32_t source;       /* far from the root, and used unless it is the one to fail */
    bool *usual;           /* by link: whether it carries that source's frames when all is well */
    VEC(uint32_t) victims; /* those of them that can be spared */
    struct error error;
};

static void check(const struct bench *bench, int result)
{
    if (result)
        exit(program_fail(STATUS_FAILED, "%s", bench->error.message));
}

static void do_faults(struct bench *bench, const struct faults *faults)
{
    const struct actions actions = faults_schedule(&bench->pool, faults);

    VEC_EACH (action, &actions.list) {
        netstate_apply(&bench->state, action);
        check(bench, emulator_apply(&bench->emulator, action, &bench->error));
    }
    check(bench, emulator_finish(&bench->emulator, &bench->error));
}

/* Marks the arcs that a broadcast crosses. False unless each router in reach gets one copy. */
static bool follow(struct bench *bench, uint32_t first, uint32_t count, bool *crossed)
{
    const uint32_t routers = bench->state.graph->routers.count;
    const uint32_t *component = components_find(&bench->pool, bench->state.graph).of_router;
    struct trace *traces = POOL_NEW(&bench->pool, struct trace, count);
    struct error ignored;

    for (uint32_t i = 0; i < count; i++)
        traces[i] = trace_new(&bench->pool, first + i, component, routers);
    if (probe_trace(bench->probe, &bench->pool, traces, count, &ignored))
        return false;
    for (uint32_t i = 0; i < count; i++) {
        if (trace_check(&traces[i], &bench->state, component, &ignored))
            return false;
        VEC_EACH (arc, &traces[i].arcs)
            crossed[graph_arc_index(*arc)] = true;
    }
    return true;
}

/*
 * Which links carry the source's frames, or NULL if delivery is not whole. A rival blocks a link at
 * one end only, so its tree is the links that are crossed both ways when all routers send.
 */
static bool *find_tree(struct bench *bench, uint32_t source)
{
    const struct graph *graph = bench->state.graph;
    const bool rival = bench->args->rival;
    bool *crossed = POOL_NEW(&bench->pool, bool, 2 * (size_t)graph->links.count);
    bool *used = POOL_NEW(&bench->pool, bool, graph->links.count);

    if (!follow(bench, rival ? 0 : source, rival ? graph->routers.count : 1, crossed))
        return NULL;
    for (size_t link = 0; link < graph->links.count; link++)
        used[link] = crossed[2 * link] + crossed[2 * link + 1] > rival;
    return used;
}

/* Whether, after a spell with no loop, fresh broadcasts reach everyone within a second. */
static bool flows_after_quiet(const struct bench *bench, struct meter *meter)
{
    const spn_time began = clock_now(), mark = began + bench->args->quiet_ms * SPN_MS;

    for (sleep_until(mark); !meter_flowing(meter, mark); sleep_until(clock_now() + 10 * SPN_MS))
        if (clock_now() > mark + SPN_SECOND)
            return false;
    return meter_last_loop(meter) < began;
}

static bool *await_recovery(struct bench *bench, struct meter *meter, bool as_usual)
{
    const size_t size = bench->state.graph->links.count * sizeof(*bench->usual);
    const uint32_t source = as_usual ? bench->source : meter_settings(meter)->sources[0];
    const bool stp = bench->args->rival && strcmp(bench->args->rival, "stp") == 0;
    const spn_time began = clock_now(), deadline = began + (stp ? STP_TIMEOUT : TIMEOUT);

    while (clock_now() < deadline && meter_last_loop(meter) < began + LONGEST_LOOP) {
        bool *tree = flows_after_quiet(bench, meter) ? find_tree(bench, source) : NULL;

        as_usual &= clock_now() < began + LONGEST_DETOUR;
        if (tree && (!as_usual || !memcmp(tree, bench->usual, size)) &&
            flows_after_quiet(bench, meter))
            return tree;
    }
    cables_cut_all(&bench->emulator.cables);
    exit(program_fail(STATUS_FAILED, "the network does not recover"));
}

static struct meter *start_meter(struct bench *bench, uint32_t source)
{
    struct meter *meter = meter_new(&(struct meter_settings){
        &source, 1, bench->state.graph->routers.count, .interval = bench->args->interval_us});

    meter_exclude_unreachable(meter, &bench->state);
    check(bench, probe_start(bench->probe, meter, &bench->error));
    return meter;
}

/* Spinney may still be damping a link that no tree uses. Its rivals limit their rate of BPDUs. */
static void rest(struct bench *bench)
{
    sleep_until(clock_now() + bench->args->rest_ms * SPN_MS);
    if (!bench->args->rival)
        check(bench, emulator_await_settled(&bench->emulator, TIMEOUT, &bench->error));
}

static void print_trial(struct bench *bench, const char *name, const struct faults *faults,
                        const struct measurement *measured)
{
    const struct graph *graph = bench->state.graph;
    json_t *line = report_measurement_json(measured, graph);
    const char *step = faults_title(&bench->pool, faults, graph);

    json_object_set_new(line, "fault", json_string(name));
    json_object_set_new(line, "step", json_text(step));
    json_object_set_new(line, "interval_ms", json_real((double)bench->args->interval_us / SPN_MS));
    json_dumpf(line, stdout, JSON_COMPACT | JSON_REAL_PRECISION(10));
    putchar('\n');
    fflush(stdout);
    json_decref(line);
}

/* Prints nothing if `name` is NULL. */
static void measure(struct bench *bench, const char *name, const struct fault *fault)
{
    const bool own = fault->router == bench->source;
    struct faults faults = {0};

    VEC_PUSH(&bench->pool, &faults.list, *fault);
    rest(bench);

    struct meter *meter = start_meter(bench, own ? bench->source - 1 : bench->source);
    sleep_until(clock_now() + MAX(20 * SPN_MS, 4 * bench->args->interval_us));
    do_faults(bench, &faults);
    meter_exclude_unreachable(meter, &bench->state);
    await_recovery(bench, meter, fault->kind == FAULT_MEND);
    probe_stop(bench->probe);

    const struct measurement measured = meter_read(meter);
    if (name)
        print_trial(bench, name, &faults, &measured);
    meter_free(meter);
}

/* The nth of so many that are spread evenly over `count`. */
static uint32_t spread(uint64_t nth, uint64_t many, uint32_t count)
{
    return (uint32_t)(nth * count / many % count);
}

static void try(struct bench *bench, enum trial_kind trial, uint64_t nth, uint64_t many)
{
    const struct graph *graph = bench->state.graph;
    struct fault fault = fault_new(trial == TRIAL_SILENT ? FAULT_MUTE : FAULT_CUT);

    if (trial == TRIAL_ROOT || trial == TRIAL_ROUTER)
        fault_aim(&bench->pool, &fault, graph,
                  trial == TRIAL_ROOT ? 0 : 1 + spread(nth, many, graph->routers.count - 1));
    else
        VEC_PUSH(
            &bench->pool, &fault.arcs,
            (struct graph_arc){bench->victims.items[spread(nth, many, bench->victims.count)], 0});
    measure(bench, trial_names[trial], &fault);
    fault.kind = FAULT_MEND;
    if (trial == TRIAL_CUT || !bench->args->only)
        measure(bench, trial == TRIAL_CUT ? "mend" : NULL, &fault);
}

/* The kinds take turns, so that a link fails as seldom as can be. rest() waits out its hold. */
static void try_all(struct bench *bench)
{
    const struct bench_args *args = bench->args;
    const uint64_t others = args->every_router
                                ? MAX(bench->state.graph->routers.count - 1, args->trials)
                                : args->trials;

    for (uint64_t nth = 0; nth < others; nth++)
        for (enum trial_kind trial = 0; trial < TRIAL_COUNT; trial++) {
            const uint64_t many = trial == TRIAL_ROUTER ? others : args->trials;

            if (args->wanted[trial] && nth < many && (!args->only || args->only == nth + 1))
                try(bench, trial, nth, many);
        }
}

static void start_rival(struct bench *bench)
{
    const struct graph *graph = bench->state.graph;

    for (uint32_t router = 0; router < graph->routers.count; router++) {
        char number[16], ports[16];

        snprintf(number, sizeof(number), "%u", router + 1);
        snprintf(ports, sizeof(ports), "%u", graph->routers.items[router].ports.count);
        const char *const argv[] = {"test/bench/recovery_rival.sh", bench->args->rival, number,
                                    ports, NULL};
        check(bench, netns_spawn(router, argv, netns_path(router, "log").text, &bench->error) < 0);
    }
}

static void learn_tree(struct bench *bench)
{
    const struct graph *graph = bench->state.graph;
    const uint32_t *cuts_off = components_find(&bench->pool, graph).link_cuts_off;
    struct meter *meter = start_meter(bench, bench->source);

    await_recovery(bench, meter, false);
    for (int i = 0; i < RESTS_AT_START; i++)
        rest(bench);
    bench->usual = await_recovery(bench, meter, false);
    probe_stop(bench->probe);
    meter_free(meter);
    for (uint32_t link = 0; link < graph->links.count; link++)
        if (bench->usual[link] && !cuts_off[link])
            VEC_PUSH(&bench->pool, &bench->victims, link);
    if (!bench->victims.count)
        exit(program_fail(STATUS_BAD_INPUT, "the network has no link to spare"));
}

static void build(struct bench *bench, const struct graph *graph)
{
    const struct bench_args *args = bench->args;
    const struct faults start = faults_start_all(&bench->pool, graph);
    struct error *error = &bench->error;
    struct sandbox sandbox;
    struct lab_config config;

    bench->state = netstate_new(graph, args->rival ? ROUTER_RUNNING : ROUTER_STOPPED);
    bench->source = graph->routers.count / 2;
    check(bench, lab_config_read(&bench->pool, graph, NULL, NULL, &args->config, &config, error) ||
                     emulator_check(graph, &config, error) ||
                     sandbox_create(&sandbox, NULL, error) ||
                     emulator_build(graph, &config, error) ||
                     emulator_open(&bench->emulator, &bench->state, error));
    bench->probe = probe_open(&bench->state.lan, error);
    check(bench, !bench->probe);
    if (args->rival)
        start_rival(bench);
    else
        do_faults(bench, &start);
}

int main(int argc, char **argv)
{
    struct bench_args args = {.trials = 7, .interval_us = 200, .quiet_ms = 50};
    const struct option_spec options[] = {
        {"rival", "NAME", "rstp or stp, in place of Spinney", .text = &args.rival},
        {"trials", "N", "of each fault", .number = &args.trials, .least = 1},
        {"only", "N", "only that one of the trials", .number = &args.only, .least = 1},
        {"every-router", NULL, "cut off each router", .flag = &args.every_router},
        {"interval", "US", "of the broadcasts", .number = &args.interval_us, .least = 50},
        {"quiet", "MS", "for which they must flow", .number = &args.quiet_ms, .least = 20},
        {"rest", "MS", "before each fault", .number = &args.rest_ms},
        LAB_CONFIG_OPTIONS(&args.config),
        {0},
    };
    const struct usage usage = {"NETWORK FAULT...",
                                "A fault is cut, silent, root or router.",
                                options,
                                2,
                                1 + TRIAL_COUNT,
                                NULL};
    char **operands = argv + program_parse(&usage, argc, argv);
    struct bench bench = {.args = &args};
    const struct graph *graph = network_load(*operands, &(struct network_options){0}, &bench.error);

    check(&bench, !graph);
    while (*++operands) {
        const int trial = word_choose(*operands, "fault", trial_names, TRIAL_COUNT, &bench.error);
        check(&bench, trial < 0);
        args.wanted[trial] = true;
    }
    build(&bench, graph);
    learn_tree(&bench);
    try_all(&bench);
    probe_close(bench.probe);
    return STATUS_OK;
}
