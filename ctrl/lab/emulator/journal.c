#include "ctrl/lab/emulator/journal.h"

#include <fcntl.h>
#include <unistd.h>

#include "ctrl/common/print.h"
#include "ctrl/lab/os/sandbox.h"
#include "ctrl/lab/os/system.h"

#define NETWORK_FILE SANDBOX_FOLDER "/network.json"
#define ACTIONS_FILE SANDBOX_FOLDER "/acts"

static json_t *graph_to_json(const struct graph *graph)
{
    json_t *routers = json_array(), *links = json_array();

    VEC_EACH (router, &graph->routers)
        json_array_append_new(routers,
                              json_pack("[oo]", json_text(router->name), json_text(router->label)));
    VEC_EACH (link, &graph->links)
        json_array_append_new(
            links, json_pack("[iiii]", link->end[0], link->end[1], link->cost[0], link->cost[1]));
    return json_pack("[oo]", routers, links);
}

int journal_create(const struct lan *lan, struct error *error)
{
    json_t *cables = json_array();

    for (uint32_t i = 0; i < lan_cable_count(lan); i++)
        json_array_append_new(cables, json_pack("[ibb]", lan->cables[i].priority,
                                                lan->cables[i].by_hand, lan->cables[i].unplugged));

    json_t *saved = graph_to_json(lan->network);
    json_array_append_new(saved,
                          json_pack("[oio]", graph_to_json(lan->whole), lan->first_host, cables));
    const int failed = json_dump_file(saved, NETWORK_FILE, JSON_COMPACT);
    json_decref(saved);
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

static int read_outside(json_t *saved, struct lan *lan, struct graph *whole, struct error *error)
{
    int first_host, priority, by_hand, unplugged;
    json_t *graph, *list, *item;
    size_t i;

    if (json_unpack(saved, "[oio]", &graph, &first_host, &list) ||
        read_network(graph, whole, error))
        return -EINVAL;

    struct lan_cable *cables = POOL_NEW(&whole->pool, struct lan_cable, json_array_size(list));
    json_array_foreach (list, i, item) {
        if (json_unpack(item, "[ibb]", &priority, &by_hand, &unplugged))
            return -EINVAL;
        cables[i] = (struct lan_cable){(uint16_t)priority, by_hand, unplugged};
    }
    *lan = (struct lan){lan->network, whole, first_host, cables};
    return 0;
}

int journal_open(struct journal *journal, struct error *error)
{
    json_t *saved = json_load_file(NETWORK_FILE, 0, NULL);
    json_t *outside = json_array_get(saved, 2); /* which a lab of 0.1.0 lacks */
    struct graph *graph = graph_new(), *whole = graph_new();
    int failed = read_network(saved, graph, error);
    struct lan lan = lan_of(graph);

    if (!failed && outside)
        failed = read_outside(outside, &lan, whole, error);
    if (!failed)
        *journal = (struct journal){.state = netstate_of_lan(&lan, ROUTER_STOPPED)};
    json_decref(saved);
    graph_free(graph);
    graph_free(whole);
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
