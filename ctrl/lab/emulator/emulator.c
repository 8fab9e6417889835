#include "ctrl/lab/emulator/emulator.h"

#include <signal.h>
#include <unistd.h>

#include "ctrl/common/control.h"
#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/emulator/daemons.h"
#include "ctrl/lab/emulator/netns.h"
#include "ctrl/lab/emulator/outside.h"
#include "ctrl/lab/os/system.h"

#define ANSWER_LIMIT (30 * SPN_SECOND)

enum {
    MAX_ROUTERS = 1000,
    /* More daemons than this starting at once would starve the hellos of those that run. */
    STARTING_PER_CORE = 4,
};

int emulator_check(const struct graph *graph, struct lab_config *lab, struct error *error)
{
    struct config config;

    if (graph->routers.count > MAX_ROUTERS)
        return FAIL(error, E2BIG,
                    "%u routers are more than the limit of %d real daemons; the "
                    "simulator takes more",
                    graph->routers.count, MAX_ROUTERS);
    for (uint32_t router = 0; router < graph->routers.count; router++)
        if (lab_config_router(lab, graph, router, &config, error))
            return -EINVAL;
    return daemons_find_program(lab->daemon, lab->program, error);
}

int emulator_build(const struct graph *graph, const struct lab_config *lab, struct error *error)
{
    struct config config;

    if (access("/dev/net/tun", R_OK | W_OK))
        return FAIL_ERRNO(error, "spinneyd needs to read and write /dev/net/tun");
    if (netns_create_all(lab->lan.whole->routers.count, error) ||
        daemons_use_program(lab->program, error))
        return -EIO;
    for (uint32_t router = 0; router < graph->routers.count; router++)
        if (lab_config_router(lab, graph, router, &config, error) ||
            daemon_write_config(router, &config, error))
            return -EIO;
    if (cables_create(&lab->lan, lab->shared.router.mtu, error))
        return -EIO;
    return outside_create(&lab->lan, error);
}

int emulator_open(struct emulator *emulator, const struct netstate *state, struct error *error)
{
    *emulator = (struct emulator){.state = state};
    return cables_open(&emulator->cables, state->whole, error);
}

void emulator_close(struct emulator *emulator)
{
    cables_close(&emulator->cables);
    pool_clear(&emulator->pool);
}

/* Puts the router's name before the message. */
static int blame(const struct emulator *emulator, uint32_t router, struct error *error)
{
    error_prefix(error, "%.64s: ", emulator->state->graph->routers.items[router].name);
    return -ESRCH;
}

/* Takes the reference of `request`, and skips whatever has no daemon that is running. */
static int send_request(const struct emulator *emulator, uint32_t router, json_t *request,
                        struct error *error)
{
    if (netstate_runs(emulator->state, router) && daemon_exists(router))
        return daemon_call(router, request, ANSWER_LIMIT, NULL, error);
    json_decref(request);
    return 0;
}

static int set_cost(const struct emulator *emulator, struct graph_arc arc, uint32_t cost,
                    struct error *error)
{
    const uint32_t router = graph_arc_tail(emulator->state->graph, arc);
    const struct port_name name = arc_port_name(emulator->state->graph, arc);
    struct config config;

    if (daemon_read_config(router, &config, error))
        return -EINVAL;
    const struct config_port *port = config_find_port(&config, name.text);
    if (!port)
        return FAIL(error, ENOENT, "%s is no longer in the configuration", name.text);
    config.ports[port - config.ports].cost = cost;
    if (daemon_write_config(router, &config, error))
        return -EIO;
    if (netstate_is_frozen(emulator->state, router))
        daemon_signal(router, SIGHUP);
    return send_request(emulator, router, control_request("reload"), error);
}

static int set_drained(const struct emulator *emulator, struct graph_arc arc, bool drained,
                       struct error *error)
{
    json_t *request = control_request(drained ? "drain" : "undrain");

    json_object_set_new(request, "port",
                        json_string(arc_port_name(emulator->state->whole, arc).text));
    json_object_set_new(request, "force", json_true());
    const int result =
        send_request(emulator, graph_arc_tail(emulator->state->whole, arc), request, error);
    return result == -EREMOTEIO ? 0 : result; /* the trees still need it, or the far end has it */
}

/* Tells a new daemon which of its ports are drained. */
static int restore_drains(const struct emulator *emulator, uint32_t router, struct error *error)
{
    VEC_EACH (arc, &emulator->state->whole->routers.items[router].ports)
        if (emulator->state->links[arc->link].drained[arc->from] &&
            set_drained(emulator, *arc, true, error))
            return -EIO;
    return 0;
}

static int finish_first_start(struct emulator *emulator, struct error *error)
{
    const uint32_t router = emulator->starting.items[0];

    memmove(emulator->starting.items, emulator->starting.items + 1,
            --emulator->starting.count * sizeof(router));
    if (daemon_await_start(router, error) ||
        outside_add_by_hand(&emulator->state->lan, router, error) ||
        restore_drains(emulator, router, error))
        return blame(emulator, router, error);
    return 0;
}

static int start(struct emulator *emulator, uint32_t router, struct error *error)
{
    if (daemon_exists(router))
        return 0;
    if (emulator->starting.count >= STARTING_PER_CORE * sysconf(_SC_NPROCESSORS_ONLN) &&
        finish_first_start(emulator, error))
        return -ESRCH;
    VEC_PUSH(&emulator->pool, &emulator->starting, router);
    return daemon_start(router, error);
}

static int stop(struct emulator *emulator, uint32_t router, int signal)
{
    daemon_signal(router, signal);
    daemon_signal(router, SIGCONT);
    VEC_PUSH(&emulator->pool, &emulator->stopping, router);
    return 0;
}

/* The router whose daemon the action is done to, or GRAPH_NONE. */
static uint32_t action_router(const struct action *action, const struct graph *graph)
{
    if (action->kind == ACTION_COST || action->kind == ACTION_DRAIN)
        return graph_arc_tail(graph, action->arc);
    return action->kind >= ACTION_KILL ? action->router : GRAPH_NONE;
}

/* Whether the action is for a daemon that an earlier action of its instant is starting or stopping.
 */
static bool must_wait(const struct emulator *emulator, const struct action *action)
{
    const uint32_t wanted = action_router(action, emulator->state->whole);

    VEC_EACH (router, &emulator->starting)
        if (*router == wanted)
            return true;
    VEC_EACH (router, &emulator->stopping)
        if (*router == wanted)
            return true;
    return false;
}

int emulator_apply(struct emulator *emulator, const struct action *action, struct error *error)
{
    if (must_wait(emulator, action) && emulator_finish(emulator, error))
        return -EIO;
    switch (action->kind) {
    case ACTION_CARRIER:
        return cable_set_carrier(&emulator->cables, action->arc.link, action->value, error);
    case ACTION_LOSS:
        return cable_set_loss(&emulator->cables, action->arc, action->value, error);
    case ACTION_REPLUG:
        return cable_join(&emulator->cables, action->arc.link, error)
                   ? -EIO
                   : cable_join(&emulator->cables, action->other.link, error);
    case ACTION_COST:
        return set_cost(emulator, action->arc, action->value, error);
    case ACTION_DRAIN:
        return set_drained(emulator, action->arc, action->value, error);
    case ACTION_KILL:
        return stop(emulator, action->router, SIGKILL);
    case ACTION_STOP:
        return stop(emulator, action->router, SIGINT);
    case ACTION_GRACEFUL_STOP:
        return stop(emulator, action->router, SIGTERM);
    case ACTION_START:
        return start(emulator, action->router, error);
    case ACTION_FREEZE:
    case ACTION_THAW:
        daemon_signal(action->router, action->kind == ACTION_FREEZE ? SIGSTOP : SIGCONT);
        break;
    case ACTION_NOTHING:
        break;
    }
    return 0;
}

int emulator_finish(struct emulator *emulator, struct error *error)
{
    VEC_EACH (router, &emulator->stopping)
        if (daemon_await_end(*router, error))
            return blame(emulator, *router, error);
    emulator->stopping.count = 0;
    while (emulator->starting.count)
        if (finish_first_start(emulator, error))
            return -ESRCH;
    return 0;
}
