/* From a YAML document to a configuration: a reader for each group of keys, then the checks. */
#include "ctrl/common/config.h"

#include <arpa/inet.h>
#include <libgen.h>
#include <net/ethernet.h>
#include <sched.h>
#include <syslog.h>

#include "ctrl/common/algorithm.h"
#include "ctrl/common/config_ports.h"
#include "ctrl/common/control.h"
#include "ctrl/common/keys.h"
#include "ctrl/common/words.h"
#include "dataplane/base/encapsulation.h"

enum {
    DEFAULT_GRACE_MS = 10000,
    MAX_MTU = 9216,
    MAX_QUEUES = 64,
};

static const char *const forwarder_names[FORWARDER_KIND_COUNT] = {"bridge", "tc", "dpdk"};
static const char *const level_names[] = {"error", "warning", "notice", "info", "debug"};

const char *config_forwarder_name(enum forwarder_kind forwarder)
{
    return forwarder_names[forwarder];
}

const char *config_level_name(int level)
{
    return level_names[level - LOG_ERR];
}

const struct config_port *config_find_port(const struct config *config, const char *name)
{
    for (uint32_t i = 0; i < config->port_count; i++)
        if (strcmp(config->ports[i].settings.name, name) == 0)
            return &config->ports[i];
    return NULL;
}

struct config config_default(enum spn_algorithm algorithm)
{
    const bool shared = spn_algorithm_tree(algorithm) == SPN_TREE_MST;
    struct config config = {
        .beacons = true,
        .router = spn_default_settings(),
        .forwarder = shared ? FORWARDER_BRIDGE : FORWARDER_TC,
        .interface = "spn0",
        .vxlan_port = ENCAPSULATION_UDP_PORT,
        .grace_ms = DEFAULT_GRACE_MS,
        .socket = CONTROL_DEFAULT_SOCKET,
        .metrics_address = "127.0.0.1",
        .log_level = LOG_INFO,
    };

    config.router.algorithm = algorithm;
    config.router.encapsulated = !shared;
    return config;
}

/* Returns an enum spn_algorithm. */
static int read_algorithm(const struct doc_node *map, struct error *error)
{
    const struct doc_node *tree = doc_get(map, "tree"), *algorithm = doc_get(map, "algorithm");
    const char *tree_name = NULL, *algorithm_name = NULL;

    if (doc_text(tree, &tree_name, error) || doc_text(algorithm, &algorithm_name, error))
        return -EINVAL;
    const bool tree_is_known = algorithm_choose(tree_name, NULL, error) >= 0;
    const int chosen = algorithm_choose(tree_name, algorithm_name, error);
    if (chosen < 0)
        doc_locate(tree_is_known ? algorithm : tree, error);
    return chosen;
}

static int read_forwarder(const struct doc_node *node, struct config *config, struct error *error)
{
    const enum spn_tree tree = spn_algorithm_tree(config->router.algorithm);
    uint32_t kind = config->forwarder;

    if (doc_choice(node, forwarder_names, FORWARDER_KIND_COUNT, &kind, error))
        return -EINVAL;
    if (kind == FORWARDER_BRIDGE && tree != SPN_TREE_MST)
        return DOC_FAIL(node, error, "forwarder: a bridge carries only mst; use tc or dpdk for %s",
                        spn_tree_name(tree));
    config->forwarder = kind;
    config->router.encapsulated = kind != FORWARDER_BRIDGE;
    return 0;
}

static int read_id(const struct doc_node *node, struct config *config, struct error *error)
{
    struct in_addr address;

    if (!node)
        return 0;
    if (inet_pton(AF_INET, node->text, &address) != 1 || address.s_addr == 0)
        return DOC_FAIL(node, error,
                        "router-id: expected an IPv4 address other than 0.0.0.0, not '%.64s'",
                        node->text);
    config->router.id = ntohl(address.s_addr);
    if (config->router.encapsulated && !encapsulation_allows_source(config->router.id))
        return DOC_FAIL(
            node, error,
            "router-id: %s cannot be the source of an IPv4 packet, as the %s forwarder needs",
            node->text, forwarder_names[config->forwarder]);
    config->id_given = true;
    return 0;
}

static int read_timers(const struct doc_node *map, struct config *config, struct error *error)
{
    const struct doc_node *dead = doc_get(map, "dead-ms");
    struct spn_settings *router = &config->router;

    if (doc_uint(doc_get(map, "hello-ms"), SPN_MIN_HELLO_MS, SPN_MAX_DEAD_MS / 2, &router->hello_ms,
                 error))
        return -EINVAL;
    router->dead_ms = MIN(MAX(router->dead_ms, router->hello_ms * 7 / 2), SPN_MAX_DEAD_MS);
    if (doc_uint(dead, 2 * SPN_MIN_HELLO_MS, SPN_MAX_DEAD_MS, &router->dead_ms, error))
        return -EINVAL;
    if (router->dead_ms < 2 * router->hello_ms)
        return DOC_FAIL(dead, error, "dead-ms: must be at least twice hello-ms, which is %u",
                        router->hello_ms);
    return doc_uint(doc_get(map, "grace-ms"), 0, SPN_MAX_GRACE_MS, &config->grace_ms, error);
}

static int read_framing(const struct doc_node *map, struct spn_settings *router,
                        struct error *error)
{
    static const uint16_t taken[] = {ETH_P_IP,     ETH_P_ARP,  ETH_P_IPV6, ETH_P_8021Q,
                                     ETH_P_8021AD, ETH_P_LLDP, ETH_P_PAE};
    const struct doc_node *node = doc_get(map, "ethertype");
    uint32_t ethertype = router->ethertype, mtu = router->mtu;

    if (doc_uint(node, ETH_P_802_3_MIN, UINT16_MAX, &ethertype, error) ||
        doc_uint(doc_get(map, "mtu"), SPN_MIN_MTU, MAX_MTU, &mtu, error))
        return -EINVAL;
    for (size_t i = 0; i < COUNT_OF(taken); i++)
        if (ethertype == taken[i])
            return DOC_FAIL(node, error, "ethertype: 0x%04x belongs to another protocol",
                            ethertype);
    router->ethertype = (uint16_t)ethertype;
    router->mtu = (uint16_t)mtu;
    return 0;
}

/* The result is absolute, so that it means the same wherever it is used or written. */
static int read_path(const struct doc_node *node, char *path, size_t size, struct error *error)
{
    char file[PATH_MAX], folder[PATH_MAX] = "";

    if (!node || doc_copy(node, path, size, error))
        return node ? -EINVAL : 0;
    if (keys_resemble(node->text))
        return DOC_FAIL(node, error, "%s: expected the name of a file, not a key", node->key);
    if (*path == '/')
        return 0;
    snprintf(file, sizeof(file), "%s", node->path);
    if (!realpath(dirname(file), folder))
        return DOC_FAIL(node, error, "%s: %s", node->key, strerror(errno));
    if ((size_t)snprintf(path, size, "%s/%s", folder, node->text) >= size)
        return DOC_FAIL(node, error, "%s: the whole path is longer than %zu bytes", node->key,
                        size - 1);
    return 0;
}

/* "PORT", "ADDRESS:PORT" or "[ADDRESS]:PORT" */
static int read_metrics(const struct doc_node *node, struct config *config, struct error *error)
{
    const char *colon = node ? strrchr(node->text, ':') : NULL;
    struct in6_addr address;
    uint64_t port;
    bool sound = true;

    if (!node)
        return 0;
    if (colon) {
        const bool bracketed = node->text[0] == '[' && colon[-1] == ']';
        snprintf(config->metrics_address, sizeof(config->metrics_address), "%.*s",
                 (int)(colon - node->text) - 2 * bracketed, node->text + bracketed);
        sound = inet_pton(bracketed ? AF_INET6 : AF_INET, config->metrics_address, &address) == 1;
    }
    if (!sound || word_to_uint(colon ? colon + 1 : node->text, 1, UINT16_MAX, &port, error))
        return DOC_FAIL(node, error,
                        "metrics: expected a TCP port, or an address and port such as "
                        "192.0.2.1:9464 or \"[::1]:9464\", not '%.64s'",
                        node->text);
    config->metrics_port = (uint16_t)port;
    return 0;
}

static int read_service(const struct doc_node *map, struct config *config, struct error *error)
{
    uint32_t level = config->log_level - LOG_ERR;

    if (read_path(doc_get(map, "key-file"), config->key_file, sizeof(config->key_file), error) ||
        read_path(doc_get(map, "socket"), config->socket, sizeof(config->socket), error) ||
        doc_copy(doc_get(map, "socket-group"), config->socket_group, sizeof(config->socket_group),
                 error) ||
        read_metrics(doc_get(map, "metrics"), config, error) ||
        doc_bool(doc_get(map, "beacons"), &config->beacons, error) ||
        doc_choice(doc_get(map, "log-level"), level_names, COUNT_OF(level_names), &level, error))
        return -EINVAL;
    config->log_level = LOG_ERR + (int)level;
    return 0;
}

static int read_core(const struct doc_node *node, struct config *config, struct error *error)
{
    uint32_t core = 0;

    if (doc_uint(node, 0, CPU_SETSIZE - 1, &core, error))
        return -EINVAL;
    for (uint32_t i = 0; i < config->core_count; i++)
        if (config->cores[i] == core)
            return DOC_FAIL(node, error, "cores: %u is listed twice", core);
    if (config->core_count == DATAPLANE_MAX_WORKERS)
        return DOC_FAIL(node, error, "cores: more than the limit of %d", DATAPLANE_MAX_WORKERS);
    config->cores[config->core_count++] = (uint16_t)core;
    return 0;
}

static int read_fast_path(const struct doc_node *map, struct config *config, struct error *error)
{
    const struct doc_node *cores = doc_get(map, "cores"), *queues = doc_get(map, "queues"),
                          *busy_poll = doc_get(map, "busy-poll");
    const struct doc_node *any = cores ? cores : queues ? queues : busy_poll;

    if (any && config->forwarder != FORWARDER_DPDK)
        return DOC_FAIL(any, error, "%s: applies only with 'forwarder: dpdk'", any->key);
    if (doc_expect(cores, DOC_LIST, error) ||
        doc_uint(queues, 1, MAX_QUEUES, &config->queues, error) ||
        doc_bool(busy_poll, &config->busy_poll, error))
        return -EINVAL;
    for (uint32_t i = 0; cores && i < cores->children.count; i++)
        if (read_core(&cores->children.items[i], config, error))
            return -EINVAL;
    return 0;
}

static int read_vxlan_port(const struct doc_node *node, struct config *config, struct error *error)
{
    uint32_t port = config->vxlan_port;

    if (node && config->forwarder != FORWARDER_TC)
        return DOC_FAIL(node, error, "vxlan-port: applies only with 'forwarder: tc'");
    if (doc_uint(node, IPPORT_RESERVED, UINT16_MAX, &port, error))
        return -EINVAL;
    config->vxlan_port = (uint16_t)port;
    return 0;
}

int config_read(const struct doc_node *map, struct config *config, struct error *error)
{
    static const char *const keys[] = {
        "router-id", "name",         "tree",    "algorithm",  "forwarder",    "interface",
        "ports",     "hello-ms",     "dead-ms", "grace-ms",   "ethertype",    "mtu",
        "key-file",  "socket",       "metrics", "log-level",  "cores",        "queues",
        "busy-poll", "socket-group", "beacons", "vxlan-port", "access-ports", "loop-guard",
    };

    if (map && map->kind == DOC_SCALAR) /* not quoted, for it may be a key file */
        return DOC_FAIL(map, error, "expected settings, one 'key: value' to a line");
    if (doc_check_keys(map, keys, COUNT_OF(keys), error))
        return -EINVAL;
    const int algorithm = read_algorithm(map, error);
    if (algorithm < 0)
        return algorithm;

    *config = config_default(algorithm);
    if (read_forwarder(doc_get(map, "forwarder"), config, error) ||
        read_id(doc_get(map, "router-id"), config, error) ||
        doc_copy(doc_get(map, "name"), config->router.name, SPN_NAME_SIZE, error) ||
        read_timers(map, config, error) || read_framing(map, &config->router, error) ||
        read_service(map, config, error) || read_fast_path(map, config, error) ||
        read_vxlan_port(doc_get(map, "vxlan-port"), config, error) ||
        config_read_ports(map, config, error))
        return -EINVAL;
    return config_read_access(map, config, error);
}
