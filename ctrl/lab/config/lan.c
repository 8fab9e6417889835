#include "ctrl/lab/config/lan.h"

#include <stdio.h>

#include "ctrl/lab/config/names.h"
#include "ctrl/lab/network/network.h"

struct lan_reader {
    struct lan *lan;
    struct graph *whole;
    VEC(struct lan_cable) cables;
    uint32_t group[LAN_MAX_NODES]; /* by switch: the same for those that cables join */
    struct error *error;
};

struct lan lan_of(const struct graph *network)
{
    return (struct lan){network, network, network->routers.count, NULL};
}

bool lan_has_ports_by_hand(const struct lan *lan)
{
    for (uint32_t i = 0; i < lan_cable_count(lan); i++)
        if (lan->cables[i].by_hand)
            return true;
    return false;
}

struct lan_summary lan_summary(const struct lan *lan)
{
    const uint32_t switches = lan_switch_count(lan), hosts = lan_host_count(lan);
    struct lan_summary summary = {""};

    if (switches || hosts)
        snprintf(summary.text, sizeof(summary.text), ", plus %u switch%s and %u host%s", switches,
                 switches == 1 ? "" : "es", hosts, hosts == 1 ? "" : "s");
    return summary;
}

static int add_node(struct lan_reader *in, const struct doc_node *entry)
{
    for (uint32_t i = 0; i < in->whole->routers.count; i++) {
        const struct graph_router *node = &in->whole->routers.items[i];

        if (strcmp(node->name, entry->key) == 0 || strcmp(node->label, entry->key) == 0)
            return DOC_FAIL(entry, in->error, "'%.64s' is already the name of a %s", entry->key,
                            lan_is_router(in->lan, i) ? "router" : "switch");
    }
    if (network_check_name(entry->key, "a name", in->error) ||
        graph_add_router(in->whole, entry->key, in->error) < 0) {
        doc_locate(entry, in->error);
        return -EINVAL;
    }
    return 0;
}

static int add_nodes(struct lan_reader *in, const struct doc_node *map)
{
    if (!map || doc_expect(map, DOC_MAP, in->error))
        return map ? -EINVAL : 0;
    if (map->children.count > LAN_MAX_NODES)
        return DOC_FAIL(map, in->error, "there may be at most %d switches, and as many hosts",
                        LAN_MAX_NODES);
    VEC_EACH (entry, &map->children)
        if (add_node(in, entry))
            return -EINVAL;
    return 0;
}

/* False if other cables join the two switches already. */
static bool join_switches(struct lan_reader *in, uint32_t a, uint32_t b)
{
    const uint32_t first = in->lan->network->routers.count;
    const uint32_t kept = in->group[a - first], merged = in->group[b - first];

    for (uint32_t i = 0; i < LAN_MAX_NODES; i++)
        in->group[i] = in->group[i] == merged ? kept : in->group[i];
    return kept != merged;
}

static int read_options(const struct doc_node *map, struct lan_cable *cable, struct error *error)
{
    static const char *const keys[] = {"to", "priority", "by-hand", "unplugged"};
    uint32_t priority = 0;

    if (doc_check_keys(map, keys, COUNT_OF(keys), error) ||
        doc_uint(doc_get(map, "priority"), 0, UINT16_MAX, &priority, error) ||
        doc_bool(doc_get(map, "by-hand"), &cable->by_hand, error) ||
        doc_bool(doc_get(map, "unplugged"), &cable->unplugged, error))
        return -EINVAL;
    cable->priority = (uint16_t)priority;
    if (cable->by_hand && doc_get(map, "priority"))
        return DOC_FAIL(map, error, "a port that is added by hand has no priority");
    return 0;
}

/* A name, or a map with the name under `to`. */
static int add_cable(struct lan_reader *in, uint32_t node, const struct doc_node *item)
{
    const struct doc_node *name = item->kind == DOC_MAP ? doc_get(item, "to") : item;
    const char *own = in->whole->routers.items[node].name;
    struct lan_cable cable = {0};

    if (item->kind == DOC_MAP && read_options(item, &cable, in->error))
        return -EINVAL;
    if (!name || name->kind != DOC_SCALAR)
        return DOC_FAIL(item, in->error,
                        "%.64s: expected what it is plugged into, as in 'a' or '{to: a}'", own);

    const int to = read_node(name, in->lan, in->error);
    if (to < 0)
        return to;
    if (lan_is_host(in->lan, to))
        return DOC_FAIL(name, in->error, "%.64s: '%.64s' is a host; name a router or a switch", own,
                        name->text);
    if (!lan_is_router(in->lan, to) && (cable.by_hand || doc_get(item, "priority")))
        return DOC_FAIL(item, in->error, "%.64s: 'priority' and 'by-hand' are for a router's port",
                        own);
    if (lan_is_switch(in->lan, to) && lan_is_switch(in->lan, node) && !join_switches(in, to, node))
        return DOC_FAIL(name, in->error,
                        "%.64s: the cable to %.64s makes a loop of switches, which no router could "
                        "end; name each cable at one of its ends only",
                        own, name->text);
    if (graph_add_link(in->whole, to, node, 1, 1, in->error) < 0) {
        doc_locate(name, in->error);
        return -EINVAL;
    }
    VEC_PUSH(&in->whole->pool, &in->cables, cable);
    return 0;
}

static int add_cables(struct lan_reader *in, const struct doc_node *entry)
{
    const uint32_t node = graph_find_router(in->whole, entry->key);
    const bool listed = entry->kind == DOC_LIST || entry->kind == DOC_EMPTY;

    if (!listed)
        return add_cable(in, node, entry);
    if (lan_is_host(in->lan, node) && entry->children.count != 1)
        return DOC_FAIL(entry, in->error, "%.64s: a host is plugged into one router or switch",
                        entry->key);
    VEC_EACH (item, &entry->children)
        if (add_cable(in, node, item))
            return -EINVAL;
    return 0;
}

int lan_read(struct lan *lan, struct graph *whole, const struct doc_node *switches,
             const struct doc_node *hosts, struct error *error)
{
    struct lan_reader in = {lan, whole, .error = error};
    const struct doc_node *const maps[] = {switches, hosts};

    for (uint32_t i = 0; i < LAN_MAX_NODES; i++)
        in.group[i] = i;
    lan->whole = whole;
    if (add_nodes(&in, switches))
        return -EINVAL;
    lan->first_host = whole->routers.count;
    if (add_nodes(&in, hosts))
        return -EINVAL;
    for (size_t i = 0; i < COUNT_OF(maps); i++)
        for (uint32_t j = 0; maps[i] && j < maps[i]->children.count; j++)
            if (add_cables(&in, &maps[i]->children.items[j]))
                return -EINVAL;
    lan->cables = in.cables.items;
    return 0;
}
