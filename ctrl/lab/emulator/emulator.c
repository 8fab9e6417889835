#include "ctrl/lab/emulator/emulator.h"

#include <signal.h>
#include <unistd.h>

#include "ctrl/common/control.h"
#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/emulator/daemons.h"
#include "ctrl/lab/emulator/netns.h"
#include "ctrl/lab/os/system.h"

#define ANSWER_LIMIT (30 * SPN_SECOND)

enum {
    MAX_ROUTERS = 1000,
    /* More daemons than this starting at once would starve the hellos of those that run. */
    STARTING_PER_CORE = 4,
};

int rig_check(const struct graph *graph, const struct setup *setup, const char *daemon,
              char program[PATH_MAX], struct error *error)
{
    struct config config;

    if (graph->routers.count > MAX_ROUTERS)
        return FAIL(error, E2BIG,
                    "%u routers are more than the limit of %d real daemons; the "
                    "simulator takes more",
                    graph->routers.count, MAX_ROUTERS);
    for (uint32_t router = 0; router < graph->routers.count; router++)
        if (setup_config(setup, graph, router, &config, error))
            return -EINVAL;
    return daemons_find_program(daemon, program, error);
}

int rig_build(const struct graph *graph, const struct setup *setup, const char *program,
              struct error *error)
{
    struct config config;

    if (access("/dev/net/tun", R_OK | W_OK))
        return FAIL_ERRNO(error, "spinneyd needs to read and write /dev/net/tun");
    if (sites_create(graph->routers.count, error) || daemons_use_program(program, error))
        return -EIO;
    for (uint32_t router = 0; router < graph->routers.count; router++)
        if (setup_config(setup, graph, router, &config, error) ||
            daemon_write_config(router, &config, error))
            return -EIO;
    return cables_lay(graph, setup->shared.router.mtu, error);
}

int rig_open(struct rig *rig, const struct world *world, struct error *error)
{
    *rig = (struct rig){.world = world};
    return cables_open(&rig->cables, world->graph, error);
}

void rig_close(struct rig *rig)
{
    cables_close(&rig->cables);
    pool_clear(&rig->pool);
}

int rig_blame(const struct rig *rig, uint32_t router, int result, struct error *error)
{
    if (result)
        error_prefix(error, "%.64s: ", rig->world->graph->routers.items[router].name);
    return result;
}

static struct port_name port_left_by(const struct rig *rig, struct graph_arc arc)
{
    return router_port_name(rig->world->graph->links.items[arc.link].port[arc.from]);
}

/* Says nothing to a daemon that is not running. */
static int tell(const struct rig *rig, uint32_t router, json_t *request, struct error *error)
{
    if (world_runs(rig->world, router) && daemon_exists(router))
        return daemon_call(router, request, ANSWER_LIMIT, NULL, error);
    json_decref(request);
    return 0;
}

static int set_cost(const struct rig *rig, struct graph_arc arc, uint32_t cost, struct error *error)
{
    const uint32_t router = graph_arc_tail(rig->world->graph, arc);
    const struct port_name name = port_left_by(rig, arc);
    struct config config;

    if (daemon_read_config(router, &config, error))
        return -EINVAL;
    const struct config_port *port = config_find_port(&config, name.text);
    if (!port)
        return FAIL(error, ENOENT, "%s is no longer in the configuration", name.text);
    config.ports[port - config.ports].cost = cost;
    if (daemon_write_config(router, &config, error))
        return -EIO;
    if (rig->world->routers[router] == ROUTER_FROZEN)
        daemon_signal(router, SIGHUP);
    return tell(rig, router, control_request("reload"), error);
}

static int set_drained(const struct rig *rig, struct graph_arc arc, bool drained,
                       struct error *error)
{
    json_t *request = control_request(drained ? "drain" : "undrain");

    json_object_set_new(request, "port", json_string(port_left_by(rig, arc).text));
    const int result = tell(rig, graph_arc_tail(rig->world->graph, arc), request, error);
    return result == -EREMOTEIO ? 0 : result; /* drained, though the trees still need it */
}

/* Tells a new daemon which of its ports are drained. */
static int remind(const struct rig *rig, uint32_t router, struct error *error)
{
    VEC_EACH (arc, &rig->world->graph->routers.items[router].ports)
        if (rig->world->links[arc->link].drained[arc->from] && set_drained(rig, *arc, true, error))
            return -EIO;
    return 0;
}

static int finish_first_start(struct rig *rig, struct error *error)
{
    const uint32_t router = rig->starting.items[0];

    memmove(rig->starting.items, rig->starting.items + 1, --rig->starting.count * sizeof(router));
    if (daemon_await_start(router, error) || remind(rig, router, error))
        return rig_blame(rig, router, -ESRCH, error);
    return 0;
}

static int start(struct rig *rig, uint32_t router, struct error *error)
{
    if (daemon_exists(router))
        return 0;
    if (rig->starting.count >= STARTING_PER_CORE * sysconf(_SC_NPROCESSORS_ONLN) &&
        finish_first_start(rig, error))
        return -ESRCH;
    VEC_PUSH(&rig->pool, &rig->starting, router);
    return daemon_start(router, error);
}

static int stop(struct rig *rig, uint32_t router, int signal)
{
    daemon_signal(router, signal);
    daemon_signal(router, SIGCONT);
    VEC_PUSH(&rig->pool, &rig->stopping, router);
    return 0;
}

/* The router whose daemon the act is done to, or GRAPH_NONE. */
static uint32_t act_router(const struct act *act, const struct graph *graph)
{
    if (act->kind == ACT_COST || act->kind == ACT_DRAIN)
        return graph_arc_tail(graph, act->arc);
    return act->kind >= ACT_KILL ? act->router : GRAPH_NONE;
}

/* Whether the act is for a daemon that an earlier act of its instant is starting or stopping. */
static bool must_wait(const struct rig *rig, const struct act *act)
{
    const uint32_t wanted = act_router(act, rig->world->graph);

    VEC_EACH (router, &rig->starting)
        if (*router == wanted)
            return true;
    VEC_EACH (router, &rig->stopping)
        if (*router == wanted)
            return true;
    return false;
}

int rig_act(struct rig *rig, const struct act *act, struct error *error)
{
    if (must_wait(rig, act) && rig_finish(rig, error))
        return -EIO;
    switch (act->kind) {
    case ACT_CARRIER:
        return cable_set_carrier(&rig->cables, act->arc.link, act->value, error);
    case ACT_LOSS:
        return cable_set_loss(&rig->cables, act->arc, act->value, error);
    case ACT_REPLUG:
        return cable_join(&rig->cables, act->arc.link, error)
                   ? -EIO
                   : cable_join(&rig->cables, act->other.link, error);
    case ACT_COST:
        return set_cost(rig, act->arc, act->value, error);
    case ACT_DRAIN:
        return set_drained(rig, act->arc, act->value, error);
    case ACT_KILL:
        return stop(rig, act->router, SIGKILL);
    case ACT_STOP:
        return stop(rig, act->router, SIGINT);
    case ACT_HAND_OVER:
        return stop(rig, act->router, SIGTERM);
    case ACT_START:
        return start(rig, act->router, error);
    case ACT_FREEZE:
    case ACT_THAW:
        daemon_signal(act->router, act->kind == ACT_FREEZE ? SIGSTOP : SIGCONT);
        break;
    case ACT_NOTHING:
        break;
    }
    return 0;
}

int rig_finish(struct rig *rig, struct error *error)
{
    VEC_EACH (router, &rig->stopping)
        if (daemon_await_end(*router, error))
            return rig_blame(rig, *router, -ESRCH, error);
    rig->stopping.count = 0;
    while (rig->starting.count)
        if (finish_first_start(rig, error))
            return -ESRCH;
    return 0;
}
