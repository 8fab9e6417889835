/* `spinney-lab watch`: measures broadcasts in a running lab while other commands act on it. */
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/print.h"
#include "ctrl/lab/command/command.h"
#include "ctrl/lab/config/names.h"
#include "ctrl/lab/emulator/cables.h"
#include "ctrl/lab/measure/traffic.h"
#include "ctrl/lab/os/sandbox.h"
#include "ctrl/lab/os/system.h"
#include "ctrl/lab/probe/probe.h"
#include "ctrl/lab/report/report.h"

struct watch_args {
    const char *lab, *sources;
    double interval_ms, seconds;
    bool json;
};

static volatile sig_atomic_t interrupted;

static void interrupt(int signal)
{
    interrupted = signal;
}

static void await_end(struct meter *meter, double seconds)
{
    const spn_time began = clock_now();
    struct pollfd input = {.fd = seconds > 0 ? -1 : STDIN_FILENO, .events = POLLIN};

    while (!meter_flowing(meter, 0) && clock_now() < began + SPN_SECOND)
        sleep_until(clock_now() + SPN_MS);
    signal(SIGINT, interrupt);
    signal(SIGTERM, interrupt);
    fputs(seconds > 0 ? "Sending broadcasts.\n" : "Sending broadcasts. Press Enter to stop.\n",
          stderr);
    while (!interrupted && !meter_storm(meter) && poll(&input, 1, 10) <= 0)
        if (seconds > 0 && (double)(clock_now() - began) > seconds * SPN_SECOND)
            break;
}

static void break_loop(const struct graph *graph)
{
    struct cables cables;
    struct error error;

    if (cables_open(&cables, graph, &error) == 0)
        cables_cut_all(&cables);
    cables_close(&cables);
    program_warn("frames would not stop circulating, so every cable has been cut");
}

static int measure(struct journal *journal, struct meter *meter, double seconds,
                   struct error *error)
{
    struct probe *probe = probe_open(&journal->state.lan, error);

    if (!probe)
        return -EIO;
    meter_exclude_unreachable(meter, &journal->state);
    const int result = probe_start(probe, meter, error);
    if (!result)
        await_end(meter, seconds);
    if (meter_storm(meter))
        break_loop(journal->state.whole);
    while (journal_replay(journal))
        meter_exclude_unreachable(meter, &journal->state);
    probe_close(probe);
    return result;
}

static int report(struct meter *meter, const struct lan *lan, bool json)
{
    static const struct column fields[] = {
        {"Sent", "sent"},
        {"Lost", "lost"},
        {"Duplicates", "duplicates"},
        {"Loops", "loops"},
        {"Outage, ms", "outage_ms"},
        {"Resolution, ms", "resolution_ms"},
        {"Dropped by the probe", "probe_drops"},
        {"Longest loop, ms", "loop_ms"}, /* only with switches or hosts */
    };
    const struct measurement measured = meter_read(meter);
    json_t *object = report_measurement_json(&measured, lan->whole);
    const bool outside = lan_cable_count(lan);

    if (outside)
        json_object_set_new(object, "loop_ms", json_real((double)measured.loop_time / SPN_MS));
    if (json)
        print_json(stdout, object);
    else
        print_fields(stdout, object, fields, COUNT_OF(fields) - !outside);
    json_decref(object);
    if (measured.loops)
        return program_fail(STATUS_FAILED, "%ju broadcasts looped", (uintmax_t)measured.loops);
    if (measured.probe_drops)
        return program_fail(STATUS_FAILED, "the probe fell behind; try a longer --interval");
    return STATUS_OK;
}

static int watch(struct pool *pool, struct journal *journal, const struct watch_args *args)
{
    const struct lan *lan = &journal->state.lan;
    struct traffic traffic = TRAFFIC_DEFAULT;
    const struct doc_node *sources;
    struct error error;

    if (read_argument(pool, "--sources", args->sources, DOC_LIST, &sources, &error) ||
        traffic_read_sources(pool, sources, lan, &traffic, &error))
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);

    const uint32_t senders = traffic_most_sources(&traffic, lan);
    traffic.interval = args->interval_ms > 0
                           ? MAX((spn_time)(args->interval_ms * SPN_MS), TRAFFIC_FINEST)
                           : probe_interval(senders, lan);
    traffic.interval = MAX(traffic.interval, probe_finest_interval(senders, lan));

    struct meter *meter = traffic_meter(&traffic, &journal->state, &(struct faults){0});
    const int status = measure(journal, meter, args->seconds, &error)
                           ? program_fail(STATUS_FAILED, "%s", error.message)
                           : report(meter, lan, args->json);
    meter_free(meter);
    return status;
}

int command_watch(int argc, char **argv)
{
    struct watch_args args = {.lab = lab_default_name()};
    const struct option_spec options[] = {
        LAB_OPTION(&args.lab),
        {"sources", "ROUTERS", "who sends, as in 'a, b' (default: three routers, three hosts)",
         .text = &args.sources},
        {"interval", "MS", "between broadcasts (default: 1, or more in a large lab)",
         .real = &args.interval_ms, .most = 10000},
        {"for", "SECONDS", "stop after so long, and not at the end of input", .real = &args.seconds,
         .most = 86400},
        {"json", NULL, "print JSON", .flag = &args.json},
        {0},
    };
    const struct usage usage = {
        "watch [OPTION]...",
        "Sends numbered broadcasts through the lab until Enter, Ctrl-C or the end of input, and\n"
        "says what became of them. Fails if any looped.",
        .options = options};
    struct pool pool = {0};
    struct journal journal;
    struct error error;

    program_parse(&usage, argc, argv);
    if (sandbox_join(args.lab, &error) || journal_open(&journal, &error))
        return program_fail(STATUS_FAILED, "%s", error.message);
    const int status = watch(&pool, &journal, &args);
    netstate_free(&journal.state);
    pool_clear(&pool);
    return status;
}
