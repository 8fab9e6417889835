/* `spinney-lab drill`. */
#include <libgen.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ctrl/common/output.h"
#include "ctrl/common/print.h"
#include "ctrl/common/program.h"
#include "ctrl/lab/command/command.h"
#include "ctrl/lab/drill/play.h"
#include "ctrl/lab/emulator/emulator.h"
#include "ctrl/lab/os/system.h"
#include "ctrl/lab/report/html.h"
#include "ctrl/lab/report/json.h"
#include "ctrl/lab/report/text.h"

struct drill_args {
    struct drill_options options;
    bool simulate, json, trees, check;
    const char *html, *keep;

    struct drill drill;
    char program[PATH_MAX], folder[PATH_MAX]; /* absolute: the daemon and `keep` */
};

static void on_begun(void *context, uint32_t number, const struct step_result *step)
{
    const struct drill_args *args = context;
    const struct graph *graph = args->drill.graph;

    if (number) {
        fprintf(stderr, "[%u/%u] ", number, args->drill.steps.count);
        print_text(stderr, step->title);
        fputs(": ", stderr);
    } else {
        fprintf(stderr, "Starting %u %s on %u links: ", graph->routers.count,
                args->simulate ? "simulated routers" : "daemons", graph->links.count);
    }
}

static void on_ended(void *context, uint32_t number, const struct step_result *step)
{
    const struct drill_args *args = context;

    report_print_outcome(stderr, args->drill.file, number, step);
    if (args->trees && !args->json)
        report_print_tree(stdout, step,
                          spn_algorithm_tree(args->drill.lab_config.shared.router.algorithm));
}

static int keep_summary(const json_t *summary, const char *folder, struct error *error)
{
    char path[PATH_MAX + 16];
    struct output output;

    snprintf(path, sizeof(path), "%s/result.json", folder);
    if (output_open(&output, path, error))
        return -EIO;
    print_json(output.file, summary);
    return output_close(&output, error);
}

static int publish(const struct drill_args *args, const struct drill_result *result)
{
    json_t *summary = report_json(result, args->trees);
    int status = result->passed ? STATUS_OK : STATUS_FAILED;
    struct error error;

    if (args->json)
        print_json(stdout, summary);
    else
        report_print_result(stdout, result);
    if (args->keep && keep_summary(summary, args->folder, &error))
        status = program_fail(STATUS_FAILED, "%s", error.message);
    if (args->html && report_write_html(result, args->html, &error))
        status = program_fail(STATUS_FAILED, "%s", error.message);
    json_decref(summary);
    return status;
}

static int play(struct drill_args *args, struct netstate *state)
{
    const char *keep = args->keep ? args->folder : NULL;
    const struct drill *drill = &args->drill;
    struct drill_result result;
    struct error error;
    struct backend *backend = args->simulate
                                  ? backend_open_simulated(drill, state, keep, &error)
                                  : backend_open_real(drill, state, args->program, keep, &error);

    if (!backend)
        return program_fail(STATUS_FAILED, "%s", error.message);
    drill_play(drill, state, backend, &(struct drill_observer){args, on_begun, on_ended}, &result);
    result.simulated = args->simulate;

    const bool unkept = backend->ops->close(backend, &error);
    const int status = publish(args, &result);
    drill_result_free(&result);
    return unkept ? program_fail(STATUS_FAILED, "%s", error.message) : status;
}

/* So that a long drill does not end by finding that it has nowhere to write. */
static int check_folder(const struct drill_args *args, const char *folder, char absolute[PATH_MAX],
                        struct error *error)
{
    if (!realpath(folder, absolute) || access(absolute, W_OK | X_OK))
        return FAIL_ERRNO(error, "cannot write in %s", folder);
    if (!args->simulate && strncmp(absolute, "/run", 4) == 0 && strchr("/", absolute[4]))
        return FAIL(error, EINVAL, "cannot write in %s: a lab has a /run of its own", folder);
    return 0;
}

static int check_outputs(struct drill_args *args, struct error *error)
{
    char page[PATH_MAX], folder[PATH_MAX];

    if (args->keep && mkdir(args->keep, 0777) && errno != EEXIST)
        return FAIL_ERRNO(error, "cannot make %s", args->keep);
    if (args->keep && check_folder(args, args->keep, args->folder, error))
        return -EINVAL;
    if (!args->html || strncmp(args->html, "/dev/", strlen("/dev/")) == 0)
        return 0;
    snprintf(page, sizeof(page), "%s", args->html);
    return check_folder(args, dirname(page), folder, error);
}

static int run(struct drill_args *args, const char *path)
{
    struct drill *drill = &args->drill;
    struct error error;

    if (args->simulate && args->options.footprints)
        return program_fail(STATUS_BAD_INPUT, "--footprints needs real daemons, and not --sim");
    if (drill_read(drill, path, &args->options, &error) ||
        (!args->simulate && emulator_check(drill->graph, &drill->lab_config,
                                           args->options.lab_config.daemon, args->program, &error)))
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);
    if (args->check) {
        printf("The drill is sound: %u steps on %u routers and %u links.\n", drill->steps.count,
               drill->graph->routers.count, drill->graph->links.count);
        return STATUS_OK;
    }
    if (check_outputs(args, &error))
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);

    struct netstate state = netstate_new(drill->graph, ROUTER_STOPPED);
    const int status = play(args, &state);
    netstate_free(&state);
    return status;
}

int command_drill(int argc, char **argv)
{
    struct drill_args args = {0};
    const struct option_spec options[] = {
        {"sim", NULL, "use the simulator, and not real daemons", .flag = &args.simulate},
        {"json", NULL, "print JSON, and not tables", .flag = &args.json},
        {"html", "FILE", "also write a page with pictures", .text = &args.html},
        {"trees", NULL, "show the trees after each step", .flag = &args.trees},
        {"footprints", NULL, "add each daemon's memory and descriptors to the JSON",
         .flag = &args.options.footprints},
        {"for", "SECONDS", "begin no step after so long", .number = &args.options.seconds,
         .least = 1, .most = UINT32_MAX},
        {"keep", "FOLDER", "keep the logs, a packet capture and the JSON", .text = &args.keep},
        {"check", NULL, "only check the file", .flag = &args.check},
        {"topology", "NETWORK", "play it on this network", .text = &args.options.topology},
        {"seed", "N", "for samples, random steps and the simulator", .number = &args.options.seed,
         .least = 1, .most = UINT32_MAX},
        LAB_CONFIG_OPTIONS(&args.options.lab_config),
        NETWORK_OPTIONS(&args.options.network),
        {0},
    };
    const struct usage usage = {
        "drill FILE [OPTION]...",
        "Plays the failures that FILE lists, and measures what each does to broadcasts.\n"
        "Exits with 1 if a step loops, does not end on the best trees, or passes a limit.",
        options,
        1,
        1,
        NULL};
    const int status = run(&args, argv[program_parse(&usage, argc, argv)]);

    drill_free(&args.drill);
    return status;
}
