/* Asks the daemons whether they are done. The probe checks whether their trees are right. */
#include "ctrl/common/control.h"
#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/emulator/daemons.h"
#include "ctrl/lab/emulator/emulator.h"

static int check_port(const json_t *port, const char *name, bool down, struct error *error)
{
    const char *reason = json_string_value(json_object_get(port, "reason"));
    const bool adjacent = json_is_string(json_object_get(port, "neighbor"));
    const bool waiting = reason && (strcmp(reason, spn_reason_name(SPN_REASON_DAMPED)) == 0 ||
                                    strcmp(reason, spn_reason_name(SPN_REASON_CONVERGING)) == 0);

    if (down && adjacent)
        return FAIL(error, EAGAIN, "%s still has a neighbour", name);
    if (!down && (!adjacent || waiting))
        return FAIL(error, EAGAIN, "%s is not in use (%s)", name, reason ? reason : "no neighbour");
    if (json_is_true(json_object_get(port, "restarting")))
        return FAIL(error, EAGAIN, "the neighbour on %s is still restarting", name);
    return 0;
}

static const json_t *find_port(const json_t *ports, const char *name)
{
    const json_t *port;
    size_t i;

    json_array_foreach (ports, i, port) {
        const char *its_name = json_string_value(json_object_get(port, "name"));
        if (its_name && strcmp(its_name, name) == 0)
            return port;
    }
    return NULL;
}

static int check_ports(const struct graph *graph, uint32_t router, struct error *error)
{
    json_t *ports = NULL;
    int result = daemon_call(router, control_request("show ports"), SPN_SECOND, &ports, error);

    for (uint32_t i = 0; !result && i < graph->routers.items[router].ports.count; i++) {
        const struct port_name name = router_port_name((spn_port)i);
        const json_t *port = find_port(ports, name.text);
        const uint32_t link = graph->routers.items[router].ports.items[i].link;

        result = check_port(port, name.text, graph->links.items[link].down, error);
    }
    json_decref(ports);
    return result;
}

/* `epochs` holds the epoch plus one of each router that has been asked, and 0 for the others. */
static int check_router(const struct graph *graph, uint32_t router, uint64_t *epochs,
                        struct error *error)
{
    json_t *status = NULL;

    if (check_ports(graph, router, error) ||
        daemon_call(router, control_request("show status"), SPN_SECOND, &status, error))
        return daemon_check(router, error) ? -ESRCH : -EAGAIN;

    const bool converged = json_is_true(json_object_get(status, "converged"));
    epochs[router] = json_integer_value(json_object_get(status, "epoch")) + 1;
    json_decref(status);
    if (!converged)
        return FAIL(error, EAGAIN, "it has not converged");
    VEC_EACH (arc, &graph->routers.items[router].ports) {
        const uint64_t theirs = epochs[graph_arc_head(graph, *arc)];
        if (!graph->links.items[arc->link].down && theirs && theirs != epochs[router])
            return FAIL(error, EAGAIN, "it is in another epoch than a neighbour");
    }
    return 0;
}

int emulator_settled(struct emulator *emulator, struct error *error)
{
    const struct graph *graph = emulator->state->graph;
    uint64_t *epochs = POOL_NEW(&emulator->pool, uint64_t, graph->routers.count);
    const uint32_t first = emulator->unsettled;
    int result = 0;

    /* The router that was last unsettled probably still is, so asking it first saves requests. */
    for (uint32_t i = 0; i < graph->routers.count && !result; i++) {
        emulator->unsettled = (first + i) % graph->routers.count;
        if (netstate_runs(emulator->state, emulator->unsettled))
            result = check_router(graph, emulator->unsettled, epochs, error);
    }
    pool_release(&emulator->pool, epochs);
    return emulator_blame(emulator, emulator->unsettled, result, error);
}
