#include "ctrl/lab/emulator/journal.h"

#include <fcntl.h>
#include <unistd.h>

#include "ctrl/common/print.h"
#include "ctrl/lab/os/sandbox.h"
#include "ctrl/lab/os/system.h"

#define NETWORK_FILE SANDBOX_FOLDER "/network.json"
#define ACTIONS_FILE SANDBOX_FOLDER "/acts"

int journal_create(const struct graph *graph, struct error *error)
{
    json_t *routers = json_array(), *links = json_array();

    VEC_EACH (router, &graph->routers)
        json_array_append_new(routers,
                              json_pack("[oo]", json_text(router->name), json_text(router->label)));
    VEC_EACH (link, &graph->links)
        json_array_append_new(
            links, json_pack("[iiii]", link->end[0], link->end[1], link->cost[0], link->cost[1]));

    json_t *network = json_pack("[oo]", routers, links);
    const int failed = json_dump_file(network, NETWORK_FILE, JSON_COMPACT);
    json_decref(network);
    return failed ? FAIL_ERRNO(error, "cannot write " NETWORK_FILE) : 0;
}

static int read_network(const json_t *network, struct graph *graph, struct error *error)
{
    const char *name, *label;
    int a, b, cost, back;
    json_t *item;
    size_t i;

    json_array_foreach (json_array_get(network, 0), i, item) {
        if (json_unpack(item, "[ss]", &name, &label) || graph_add_router(graph, name, error) < 0)
            return -EINVAL;
        graph->routers.items[i].label = pool_string(&graph->pool, label);
    }
    json_array_foreach (json_array_get(network, 1), i, item)
        if (json_unpack(item, "[iiii]", &a, &b, &cost, &back) ||
            graph_add_link(graph, a, b, cost, back, error) < 0)
            return -EINVAL;
    return graph->routers.count ? 0 : -EINVAL;
}

int journal_open(struct journal *journal, struct error *error)
{
    json_t *network = json_load_file(NETWORK_FILE, 0, NULL);
    struct graph *graph = graph_new();
    const int failed = read_network(network, graph, error);

    if (!failed)
        *journal = (struct journal){.state = netstate_new(graph, ROUTER_STOPPED)};
    json_decref(network);
    graph_free(graph);
    if (failed)
        return FAIL(error, EAGAIN, "the lab is still being built");
    while (journal_replay(journal))
        continue;
    return 0;
}

bool journal_replay(struct journal *journal)
{
    const int file = open(ACTIONS_FILE, O_RDONLY | O_CLOEXEC);
    struct action action;

    if (file < 0)
        return false;
    const bool found = pread(file, &action, sizeof(action),
                             (off_t)(journal->replayed * sizeof(action))) == sizeof(action);
    close(file);
    if (found) {
        netstate_apply(&journal->state, &action);
        journal->replayed++;
    }
    return found;
}

int journal_add(struct journal *journal, const struct action *action, struct error *error)
{
    const int file = open(ACTIONS_FILE, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0644);
    const bool written = file >= 0 && write(file, action, sizeof(*action)) == sizeof(*action);
    const int result = written ? 0 : FAIL_ERRNO(error, "cannot write " ACTIONS_FILE);

    if (file >= 0)
        close(file);
    while (journal_replay(journal))
        continue;
    return result;
}
