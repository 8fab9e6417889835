/* `spinney-lab up` and `down`: start and remove a lab that outlives the command. */
#include <sys/pidfd.h>
#include <unistd.h>

#include "ctrl/lab/command/command.h"
#include "ctrl/lab/emulator/emulator.h"
#include "ctrl/lab/network/network.h"
#include "ctrl/lab/os/sandbox.h"

struct up_args {
    const char *lab;
    struct network_options network;
    struct lab_config_options config;
    struct wait_options wait;
    bool no_start;
    uint64_t owner;
};

static int start_routers(struct pool *pool, const struct lan *lan, const struct up_args *args,
                         struct error *error)
{
    const struct faults start = faults_start_all(pool, lan->network);
    struct journal journal;

    if (journal_create(lan, error) || journal_open(&journal, error))
        return -EIO;
    const int result = args->no_start ? 0 : lab_inject(&journal, &start, args->wait, error);
    netstate_free(&journal.state);
    return result;
}

/* Returns only if it fails. */
static int bring_up(struct pool *pool, const struct graph *graph, struct graph *whole,
                    const struct up_args *args)
{
    struct sandbox sandbox;
    struct lab_config config;
    struct error error;

    if (lab_config_read(pool, graph, NULL, NULL, &args->config, &config, &error) ||
        lab_config_read_lan(whole, NULL, &args->config, &config, &error) ||
        emulator_check(graph, &config, &error))
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);

    closefrom(STDERR_FILENO + 1); /* or the lab would hold its caller's pipes and locks */
    const int owner = args->owner ? pidfd_open((pid_t)args->owner, 0) : -1;
    if (args->owner && owner < 0)
        return program_fail(STATUS_BAD_INPUT, "--owner: %s", strerror(errno));
    if (sandbox_create(&sandbox, args->lab, &error) || emulator_build(graph, &config, &error) ||
        start_routers(pool, &config.lan, args, &error))
        return program_fail(STATUS_FAILED, "%s", error.message);

    fprintf(stderr, "The lab is up, with %u routers and %u links%s.\n", graph->routers.count,
            graph->links.count, lan_summary(&config.lan).text);
    sandbox_hold(&sandbox, owner);
}

int command_up(int argc, char **argv)
{
    struct up_args args = {.lab = lab_default_name(), .wait = WAIT_DEFAULT};
    const struct option_spec options[] = {
        LAB_OPTION(&args.lab),
        LAB_CONFIG_OPTIONS(&args.config),
        NETWORK_OPTIONS(&args.network),
        WAIT_OPTIONS(&args.wait),
        {"no-start", NULL, "start no daemon", .flag = &args.no_start},
        {"owner", "PID", "take the lab down when that process ends", .number = &args.owner,
         .least = 1, .most = INT_MAX},
        {0},
    };
    const char *source = parse_one_operand(
        argc, argv, options, "up NETWORK [OPTION]...",
        "Starts a spinneyd for each router, in namespaces of its own, and waits until they "
        "agree.\n" NETWORK_HELP);
    struct pool pool = {0};
    struct error error;
    struct graph *graph = network_load(source, &args.network, &error);

    if (!graph)
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);

    struct graph *whole = graph_copy(graph);
    const int status = bring_up(&pool, graph, whole, &args);
    graph_free(whole);
    pool_clear(&pool);
    graph_free(graph);
    return status;
}

int command_down(int argc, char **argv)
{
    const char *lab = lab_default_name();
    const struct option_spec options[] = {LAB_OPTION(&lab), {0}};
    const struct usage usage = {"down [OPTION]...", "Removes the lab and all that runs in it.",
                                .options = options};
    struct error error;

    program_parse(&usage, argc, argv);
    const int result = sandbox_destroy(lab, &error);
    if (result == -ESRCH)
        program_warn("%s", error.message);
    else if (result)
        return program_fail(STATUS_FAILED, "%s", error.message);
    return STATUS_OK;
}
