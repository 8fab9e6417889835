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

struct request {
    struct drill_options options;
    bool simulate, json, trees, check;
    const char *html, *keep;

    struct drill drill;
    char program[PATH_MAX], folder[PATH_MAX]; /* absolute: the daemon and `keep` */
};

static void on_begun(void *context, uint32_t number, const struct step_result *step)
{
    const struct request *request = context;
    const struct graph *graph = request->drill.graph;

    if (number) {
        fprintf(stderr, "[%u/%u] ", number, request->drill.steps.count);
        print_text(stderr, step->title);
        fputs(": ", stderr);
    } else {
        fprintf(stderr, "Starting %u %s on %u links: ", graph->routers.count,
                request->simulate ? "simulated routers" : "daemons", graph->links.count);
    }
}

static void on_ended(void *context, uint32_t number, const struct step_result *step)
{
    const struct request *request = context;

    display_outcome(stderr, request->drill.file, number, step);
    if (request->trees && !request->json)
        display_tree(stdout, step,
                     spn_algorithm_tree(request->drill.setup.shared.router.algorithm));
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

static int publish(const struct request *request, const struct drill_result *result)
{
    json_t *summary = summary_of_drill(result, request->trees);
    int status = result->passed ? STATUS_OK : STATUS_FAILED;
    struct error error;

    if (request->json)
        print_json(stdout, summary);
    else
        display_result(stdout, result);
    if (request->keep && keep_summary(summary, request->folder, &error))
        status = program_fail(STATUS_FAILED, "%s", error.message);
    if (request->html && report_write(result, request->html, &error))
        status = program_fail(STATUS_FAILED, "%s", error.message);
    json_decref(summary);
    return status;
}

static int play(struct request *request, struct world *world)
{
    const char *keep = request->keep ? request->folder : NULL;
    const struct drill *drill = &request->drill;
    struct drill_result result;
    struct error error;
    struct stage *stage = request->simulate
                              ? stage_open_simulated(drill, world, keep, &error)
                              : stage_open_real(drill, world, request->program, keep, &error);

    if (!stage)
        return program_fail(STATUS_FAILED, "%s", error.message);
    engine_play(drill, world, stage, &(struct progress){request, on_begun, on_ended}, &result);
    result.simulated = request->simulate;

    const bool unkept = stage->type->close(stage, &error);
    const int status = publish(request, &result);
    drill_result_free(&result);
    return unkept ? program_fail(STATUS_FAILED, "%s", error.message) : status;
}

/* So that a long drill does not end by finding that it has nowhere to write. */
static int check_folder(const struct request *request, const char *folder, char absolute[PATH_MAX],
                        struct error *error)
{
    if (!realpath(folder, absolute) || access(absolute, W_OK | X_OK))
        return FAIL_ERRNO(error, "cannot write in %s", folder);
    if (!request->simulate && strncmp(absolute, "/run", 4) == 0 && strchr("/", absolute[4]))
        return FAIL(error, EINVAL, "cannot write in %s: a lab has a /run of its own", folder);
    return 0;
}

static int check_outputs(struct request *request, struct error *error)
{
    char page[PATH_MAX], folder[PATH_MAX];

    if (request->keep && mkdir(request->keep, 0777) && errno != EEXIST)
        return FAIL_ERRNO(error, "cannot make %s", request->keep);
    if (request->keep && check_folder(request, request->keep, request->folder, error))
        return -EINVAL;
    if (!request->html || strncmp(request->html, "/dev/", strlen("/dev/")) == 0)
        return 0;
    snprintf(page, sizeof(page), "%s", request->html);
    return check_folder(request, dirname(page), folder, error);
}

static int run(struct request *request, const char *path)
{
    struct drill *drill = &request->drill;
    struct error error;

    if (request->simulate && request->options.footprints)
        return program_fail(STATUS_BAD_INPUT, "--footprints needs real daemons, and not --sim");
    if (drill_read(drill, path, &request->options, &error) ||
        (!request->simulate && rig_check(drill->graph, &drill->setup, request->options.setup.daemon,
                                         request->program, &error)))
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);
    if (request->check) {
        printf("The drill is sound: %u steps on %u routers and %u links.\n", drill->steps.count,
               drill->graph->routers.count, drill->graph->links.count);
        return STATUS_OK;
    }
    if (check_outputs(request, &error))
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);

    struct world world = world_new(drill->graph, ROUTER_STOPPED);
    const int status = play(request, &world);
    world_free(&world);
    return status;
}

int command_drill(int argc, char **argv)
{
    struct request request = {0};
    const struct option_spec options[] = {
        {"sim", NULL, "use the simulator, and not real daemons", .flag = &request.simulate},
        {"json", NULL, "print JSON, and not tables", .flag = &request.json},
        {"html", "FILE", "also write a page with pictures", .text = &request.html},
        {"trees", NULL, "show the trees after each step", .flag = &request.trees},
        {"footprints", NULL, "add each daemon's memory and descriptors to the JSON",
         .flag = &request.options.footprints},
        {"for", "SECONDS", "begin no step after so long", .number = &request.options.seconds,
         .least = 1, .most = UINT32_MAX},
        {"keep", "FOLDER", "keep the logs, a packet capture and the JSON", .text = &request.keep},
        {"check", NULL, "only check the file", .flag = &request.check},
        {"topology", "NETWORK", "play it on this network", .text = &request.options.topology},
        {"seed", "N", "for samples, random steps and the simulator",
         .number = &request.options.seed, .least = 1, .most = UINT32_MAX},
        SETUP_OPTIONS(&request.options.setup),
        NETWORK_OPTIONS(&request.options.network),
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
    const int status = run(&request, argv[program_parse(&usage, argc, argv)]);

    drill_free(&request.drill);
    return status;
}
