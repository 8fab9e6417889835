/* `spinney-lab up` and `down`. */
#include <sys/pidfd.h>
#include <unistd.h>

#include "ctrl/common/program.h"
#include "ctrl/lab/command/command.h"
#include "ctrl/lab/command/lab.h"
#include "ctrl/lab/emulator/emulator.h"
#include "ctrl/lab/network/network.h"
#include "ctrl/lab/os/sandbox.h"

struct request {
    const char *lab;
    struct network_options network;
    struct setup_options setup;
    struct patience patience;
    bool no_start;
    uint64_t owner;
};

static int populate(struct pool *pool, const struct graph *graph, const struct request *request,
                    struct error *error)
{
    const struct faults start = faults_start_all(pool, graph);
    struct ledger ledger;

    if (ledger_create(graph, error) || ledger_open(&ledger, error))
        return -EIO;
    const int result = request->no_start ? 0 : perform(&ledger, &start, request->patience, error);
    world_free(&ledger.world);
    return result;
}

/* Returns only if it fails. */
static int stand(struct pool *pool, const struct graph *graph, const struct request *request)
{
    char program[PATH_MAX];
    struct sandbox sandbox;
    struct setup setup;
    struct error error;

    if (setup_read(pool, graph, NULL, NULL, &request->setup, &setup, &error) ||
        rig_check(graph, &setup, request->setup.daemon, program, &error))
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);

    closefrom(STDERR_FILENO + 1); /* or the lab would hold its caller's pipes and locks */
    const int owner = request->owner ? pidfd_open((pid_t)request->owner, 0) : -1;
    if (request->owner && owner < 0)
        return program_fail(STATUS_BAD_INPUT, "--owner: %s", strerror(errno));
    if (sandbox_create(&sandbox, request->lab, &error) ||
        rig_build(graph, &setup, program, &error) || populate(pool, graph, request, &error))
        return program_fail(STATUS_FAILED, "%s", error.message);

    fprintf(stderr, "The lab is up, with %u routers and %u links.\n", graph->routers.count,
            graph->links.count);
    sandbox_hold(&sandbox, owner);
}

int command_up(int argc, char **argv)
{
    struct request request = {.lab = lab_default_name(), .patience = PATIENCE_DEFAULT};
    const struct option_spec options[] = {
        LAB_OPTION(&request.lab),
        SETUP_OPTIONS(&request.setup),
        NETWORK_OPTIONS(&request.network),
        PATIENCE_OPTIONS(&request.patience),
        {"no-start", NULL, "start no daemon", .flag = &request.no_start},
        {"owner", "PID", "take the lab down when that process ends", .number = &request.owner,
         .least = 1, .most = INT_MAX},
        {0},
    };
    const struct usage usage = {
        "up NETWORK [OPTION]...",
        "Starts a spinneyd for each router, in namespaces of its own, and waits until they "
        "agree.\n" NETWORK_HELP,
        options,
        1,
        1,
        NULL};
    const char *source = argv[program_parse(&usage, argc, argv)];
    struct pool pool = {0};
    struct error error;
    struct graph *graph = network_load(source, &request.network, &error);

    if (!graph)
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);
    const int status = stand(&pool, graph, &request);
    pool_clear(&pool);
    graph_free(graph);
    return status;
}

int command_down(int argc, char **argv)
{
    const char *lab = lab_default_name();
    const struct option_spec options[] = {LAB_OPTION(&lab), {0}};
    const struct usage usage = {
        "down [OPTION]...", "Removes the lab and all that runs in it.", options, 0, 0, NULL};
    struct error error;

    program_parse(&usage, argc, argv);
    const int result = sandbox_destroy(lab, &error);
    if (result == -ESRCH)
        program_warn("%s", error.message);
    else if (result)
        return program_fail(STATUS_FAILED, "%s", error.message);
    return STATUS_OK;
}
