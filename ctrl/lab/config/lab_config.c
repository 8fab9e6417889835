#include "ctrl/lab/config/lab_config.h"

#include "ctrl/common/keys.h"
#include "ctrl/lab/config/names.h"
#include "ctrl/lab/config/router_config.h"

/* A map with the entries of `top`, and those of `base` that it lacks. */
static const struct doc_node *overlay(struct pool *pool, const struct doc_node *base,
                                      const struct doc_node *top)
{
    if (!base || !top)
        return base ? base : top;

    struct doc_node *map = POOL_NEW(pool, struct doc_node, 1);
    *map = (struct doc_node){.kind = DOC_MAP, .path = top->path, .line = top->line, .text = ""};
    VEC_EACH (entry, &base->children)
        if (!doc_get(top, entry->key))
            VEC_PUSH(pool, &map->children, *entry);
    VEC_EACH (entry, &top->children)
        VEC_PUSH(pool, &map->children, *entry);
    return map;
}

/* The map {KEY: text} for the option "--KEY". */
static const struct doc_node *from_option(struct pool *pool, const char *option, const char *text)
{
    struct doc_node *map = POOL_NEW(pool, struct doc_node, 1);
    const struct doc_node entry = {DOC_SCALAR, option, 1, option + 2, .text = text};

    *map = (struct doc_node){DOC_MAP, option, 1, .text = ""};
    VEC_PUSH(pool, &map->children, entry);
    return text ? map : NULL;
}

static int read_settings(const struct doc_node *map, struct config *config, struct error *error)
{
    if (config_read(map, config, error))
        return -EINVAL;
    if (doc_get(map, "socket"))
        return DOC_FAIL(doc_get(map, "socket"), error, "socket: the lab chooses it");
    if (*config->key_file && keys_load(config->key_file, &config->router, error)) {
        doc_locate(doc_get(map, "key-file"), error);
        return -EINVAL;
    }
    return 0;
}

static int read_routers(struct pool *pool, const struct graph *graph, const struct doc_node *map,
                        struct lab_config *lab, struct error *error)
{
    struct config config;

    if (!map || doc_expect(map, DOC_MAP, error))
        return map ? -EINVAL : 0;
    VEC_EACH (entry, &map->children) {
        const int router = find_router(graph, entry->key, error);

        if (router < 0)
            doc_locate(entry, error);
        if (router < 0 || doc_expect(entry, DOC_MAP, error))
            return -EINVAL;
        lab->settings[router] = overlay(pool, lab->settings[router], entry);
        if (lab_config_settings(lab, router, &config, error))
            return -EINVAL;
    }
    return 0;
}

int lab_config_read(struct pool *pool, const struct graph *graph, const struct doc_node *config,
                    const struct doc_node *routers, const struct lab_config_options *options,
                    struct lab_config *lab, struct error *error)
{
    const struct doc_node *more_config, *more_routers;

    if (doc_expect(config, DOC_MAP, error) ||
        read_argument(pool, "--config", options->config, DOC_MAP, &more_config, error) ||
        read_argument(pool, "--routers", options->routers, DOC_MAP, &more_routers, error))
        return -EINVAL;
    config = overlay(pool, config, more_config);
    config = overlay(pool, config, from_option(pool, "--tree", options->tree));
    config = overlay(pool, config, from_option(pool, "--algorithm", options->algorithm));
    config = overlay(pool, config, from_option(pool, "--forwarder", options->forwarder));
    if (read_settings(config, &lab->shared, error))
        return -EINVAL;

    lab->lan = lan_of(graph);
    lab->daemon = options->daemon;
    lab->settings = POOL_NEW(pool, const struct doc_node *, graph->routers.count);
    for (uint32_t router = 0; router < graph->routers.count; router++)
        lab->settings[router] = config;
    if (read_routers(pool, graph, routers, lab, error))
        return -EINVAL;
    return read_routers(pool, graph, more_routers, lab, error);
}

int lab_config_read_lan(struct graph *whole, const struct doc_node *root,
                        const struct lab_config_options *options, struct lab_config *lab,
                        struct error *error)
{
    const struct doc_node *switches = doc_get(root, "switches"), *hosts = doc_get(root, "hosts");
    const struct doc_node *more_switches, *more_hosts;
    struct pool *pool = &whole->pool;

    if (doc_expect(switches, DOC_MAP, error) || doc_expect(hosts, DOC_MAP, error) ||
        read_argument(pool, "--switches", options->switches, DOC_MAP, &more_switches, error) ||
        read_argument(pool, "--hosts", options->hosts, DOC_MAP, &more_hosts, error))
        return -EINVAL;
    return lan_read(&lab->lan, whole, overlay(pool, switches, more_switches),
                    overlay(pool, hosts, more_hosts), error);
}

int lab_config_settings(const struct lab_config *lab, uint32_t router, struct config *config,
                        struct error *error)
{
    return read_settings(lab->settings[router], config, error);
}

/* A port of the network keeps its cost, and takes the rest from the user. */
static int add_given_port(struct config *config, const struct config_port *given,
                          struct error *error)
{
    const struct config_port *known = config_find_port(config, given->settings.name);

    if (known)
        config->ports[known - config->ports].settings = given->settings;
    else if (config->port_count < CONFIG_MAX_PORTS)
        config->ports[config->port_count++] = *given;
    else
        return FAIL(error, E2BIG, "%s has more ports than the limit of %d", config->router.name,
                    CONFIG_MAX_PORTS);
    return 0;
}

/* Lists the port of an uplink, in place of any entry of that name that the user gave. */
static int add_access_port(struct config *config, struct port_name name, uint16_t priority,
                           struct error *error)
{
    struct access_settings *access = &config->access;
    uint32_t i = 0;

    while (i < access->rule_count && strcmp(access->rules[i].name, name.text) != 0)
        i++;
    if (i == DATAPLANE_MAX_ACCESS_RULES)
        return FAIL(error, E2BIG, "%s has more access ports than the limit of %d",
                    config->router.name, DATAPLANE_MAX_ACCESS_RULES);
    access->rule_count = MAX(access->rule_count, i + 1);
    access->rules[i].priority = priority;
    snprintf(access->rules[i].name, sizeof(access->rules[i].name), "%s", name.text);
    return 0;
}

static int add_uplinks(const struct lan *lan, uint32_t router, struct config *config,
                       struct error *error)
{
    VEC_EACH (arc, &lan->whole->routers.items[router].ports) {
        const struct lan_cable *cable = lan_cable(lan, arc->link);

        config->access.bridged |= cable != NULL;
        if (cable && !cable->by_hand &&
            add_access_port(config, arc_port_name(lan->whole, *arc), cable->priority, error))
            return -E2BIG;
    }
    return 0;
}

int lab_config_router(const struct lab_config *lab, const struct graph *graph, uint32_t router,
                      struct config *config, struct error *error)
{
    struct config given;

    if (lab_config_settings(lab, router, &given, error))
        return -EINVAL;
    *config = given;
    memset(config->ports, 0, sizeof(config->ports));
    config->port_count = 0;
    if (router_config_fill(graph, router, config, error))
        return -EINVAL;
    if (given.id_given)
        config->router.id = given.router.id;
    if (*given.router.name)
        memcpy(config->router.name, given.router.name, SPN_NAME_SIZE);
    for (uint32_t i = 0; i < given.port_count; i++)
        if (add_given_port(config, &given.ports[i], error))
            return -EINVAL;
    return add_uplinks(&lab->lan, router, config, error);
}
