/* `spinney-lab drill`: reads a drill file, plays it on a back end, and reports. */
#include <libgen.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ctrl/common/output.h"
#include "ctrl/common/print.h"
#include "ctrl/lab/command/command.h"
#include "ctrl/lab/drill/play.h"
#include "ctrl/lab/emulator/emulator.h"
#include "ctrl/lab/os/system.h"
#include "ctrl/lab/report/report.h"

struct drill_job {
    struct drill_options options;
    bool json, trees, check;
    const char *html, *keep;

    struct drill drill;
    char folder[PATH_MAX]; /* the absolute path of `keep` */
};

static void on_begun(void *context, uint32_t number, const struct step_result *step)
{
    const struct drill_job *job = context;
    const struct graph *graph = job->drill.graph;

    if (number) {
        fprintf(stderr, "[%u/%u] ", number, job->drill.steps.count);
        print_text(stderr, step->title);
        fputs(": ", stderr);
    } else {
        fprintf(stderr, "Starting %u %s on %u links%s: ", graph->routers.count,
                job->options.simulate ? "simulated routers" : "daemons", graph->links.count,
                lan_summary(&job->drill.config.lan).text);
    }
}

static void on_ended(void *context, uint32_t number, const struct step_result *step)
{
    const struct drill_job *job = context;

    report_print_outcome(stderr, job->drill.file, &job->drill.config.lan, number, step);
    if (job->trees && !job->json)
        report_print_tree(stdout, step,
                          spn_algorithm_tree(job->drill.config.shared.router.algorithm));
}

static int keep_json(const json_t *json, const char *folder, struct error *error)
{
    char path[PATH_MAX + 16];
    struct output output;

    snprintf(path, sizeof(path), "%s/result.json", folder);
    if (output_open(&output, path, error))
        return -EIO;
    print_json(output.file, json);
    return output_close(&output, error);
}

static int publish(const struct drill_job *job, const struct drill_result *result)
{
    json_t *json = report_json(result, job->trees);
    int status = result->passed ? STATUS_OK : STATUS_FAILED;
    struct error error;

    if (job->json)
        print_json(stdout, json);
    else
        report_print_result(stdout, result);
    if (job->keep && keep_json(json, job->folder, &error))
        status = program_fail(STATUS_FAILED, "%s", error.message);
    if (job->html && report_write_html(result, job->html, &error))
        status = program_fail(STATUS_FAILED, "%s", error.message);
    json_decref(json);
    return status;
}

static int play(struct drill_job *job)
{
    struct drill *drill = &job->drill;
    const struct backend_options options = {
        .pool = &drill->pool,
        .graph = drill->graph,
        .config = &drill->config,
        .delays = drill->delays.of_link,
        .source_count = traffic_most_sources(&drill->traffic, &drill->config.lan),
        .seed = drill->seed,
        .keep = job->keep ? job->folder : NULL,
    };
    struct drill_result result;
    struct error error;
    struct backend *backend = job->options.simulate ? backend_open_simulated(&options, &error)
                                                    : backend_open_real(&options, &error);

    if (!backend)
        return program_fail(STATUS_FAILED, "%s", error.message);
    drill_play(drill, backend, &(struct drill_observer){job, on_begun, on_ended}, &result);
    result.simulated = job->options.simulate;

    const bool close_failed = backend->ops->close(backend, &error);
    const int status = publish(job, &result);
    drill_result_free(&result);
    return close_failed ? program_fail(STATUS_FAILED, "%s", error.message) : status;
}

/* So that a long drill does not end by finding that it has nowhere to write. */
static int check_folder(const struct drill_job *job, const char *folder, char absolute[PATH_MAX],
                        struct error *error)
{
    if (!realpath(folder, absolute) || access(absolute, W_OK | X_OK))
        return FAIL_ERRNO(error, "cannot write in %s", folder);
    if (!job->options.simulate && strncmp(absolute, "/run", 4) == 0 && strchr("/", absolute[4]))
        return FAIL(error, EINVAL, "cannot write in %s: a lab has a /run of its own", folder);
    return 0;
}

static int check_outputs(struct drill_job *job, struct error *error)
{
    char page[PATH_MAX], folder[PATH_MAX];

    if (job->keep && mkdir(job->keep, 0777) && errno != EEXIST)
        return FAIL_ERRNO(error, "cannot make %s", job->keep);
    if (job->keep && check_folder(job, job->keep, job->folder, error))
        return -EINVAL;
    if (!job->html || strncmp(job->html, "/dev/", strlen("/dev/")) == 0)
        return 0;
    snprintf(page, sizeof(page), "%s", job->html);
    return check_folder(job, dirname(page), folder, error);
}

static int run(struct drill_job *job, const char *path)
{
    struct drill *drill = &job->drill;
    struct error error;

    if (job->options.simulate && job->options.footprints)
        return program_fail(STATUS_BAD_INPUT, "--footprints needs real daemons, and not --sim");
    if (drill_read(drill, path, &job->options, &error) ||
        (!job->options.simulate && emulator_check(drill->graph, &drill->config, &error)))
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);
    if (job->check) {
        printf("The drill is sound: %u steps on %u routers and %u links%s.\n", drill->steps.count,
               drill->graph->routers.count, drill->graph->links.count,
               lan_summary(&drill->config.lan).text);
        return STATUS_OK;
    }
    if (check_outputs(job, &error))
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);
    return play(job);
}

int command_drill(int argc, char **argv)
{
    struct drill_job job = {0};
    const struct option_spec options[] = {
        {"sim", NULL, "use the simulator, and not real daemons", .flag = &job.options.simulate},
        {"json", NULL, "print JSON, and not tables", .flag = &job.json},
        {"html", "FILE", "also write a page with pictures", .text = &job.html},
        {"trees", NULL, "show the trees after each step", .flag = &job.trees},
        {"footprints", NULL, "add each daemon's memory and descriptors to the JSON",
         .flag = &job.options.footprints},
        {"for", "SECONDS", "begin no step after so long", .number = &job.options.seconds,
         .least = 1, .most = UINT32_MAX},
        {"keep", "FOLDER", "keep the logs, a packet capture and the JSON", .text = &job.keep},
        {"check", NULL, "only check the file", .flag = &job.check},
        {"topology", "NETWORK", "play it on this network", .text = &job.options.topology},
        {"seed", "N", "for samples, random steps and the simulator", .number = &job.options.seed,
         .least = 1, .most = UINT32_MAX},
        LAB_CONFIG_OPTIONS(&job.options.config),
        NETWORK_OPTIONS(&job.options.network),
        {0},
    };
    const char *path = parse_one_operand(
        argc, argv, options, "drill FILE [OPTION]...",
        "Plays the failures that FILE lists, and measures what each does to broadcasts.\n"
        "Exits with 1 if a step loops, does not end on the best trees, or passes a limit.");
    const int status = run(&job, path);

    drill_free(&job.drill);
    return status;
}
