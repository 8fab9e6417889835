#include "ctrl/common/config_ports.h"

/* The kernel's rules, and none of the characters that mean something in a DPDK device string. */
static int take_interface_name(const struct doc_node *node, const char *name, char out[IFNAMSIZ],
                               struct error *error)
{
    bool sound = *name && strlen(name) < IFNAMSIZ && name[strspn(name, ".")] != '\0';

    for (const char *at = name; *at; at++)
        sound &= (unsigned char)*at > ' ' && !strchr("/:%,=\x7f", *at);
    if (!sound)
        return DOC_FAIL(node, error,
                        "'%.64s' cannot name an interface: use 1 to %d bytes, with no space and "
                        "none of / : %% , =",
                        name, IFNAMSIZ - 1);
    if (strcmp(name, "lo") == 0)
        return DOC_FAIL(node, error, "the loopback interface cannot carry a tree");
    memcpy(out, name, strlen(name) + 1);
    return 0;
}

static int read_interface(const struct doc_node *node, struct config *config, struct error *error)
{
    if (doc_expect(node, DOC_SCALAR, error))
        return -EINVAL;
    return node ? take_interface_name(node, node->text, config->interface, error) : 0;
}

/* DPDK has room for so many devices. A port takes two if its frames cross into or out of DPDK. */
static int check_room(const struct doc_node *node, const struct config *config,
                      const struct config_port *added, struct error *error)
{
    const bool fast = config->forwarder == FORWARDER_DPDK;
    uint32_t devices = fast; /* for the interface */

    for (uint32_t i = 0; i <= config->port_count; i++) {
        const struct config_port *port = i < config->port_count ? &config->ports[i] : added;
        devices += fast == (*port->settings.device != '\0') ? 1 : 2;
    }
    if (devices <= CONFIG_MAX_PORTS)
        return 0;
    if (devices == config->port_count + 1)
        return DOC_FAIL(node, error, "more ports than the limit of %d", CONFIG_MAX_PORTS);
    return DOC_FAIL(node, error,
                    "more ports than the limit of %d, in which a port %s a device counts twice",
                    CONFIG_MAX_PORTS - fast, fast ? "without" : "with");
}

static int read_port(const struct doc_node *node, struct config *config, struct error *error)
{
    static const char *const keys[] = {"cost", "device"};
    const struct doc_node *device = doc_get(node, "device");
    struct config_port port = {0};

    if (node->kind == DOC_SCALAR)
        return DOC_FAIL(node, error, "%.64s: expected settings such as {cost: 10}, not '%.64s'",
                        node->key, node->text);
    if (take_interface_name(node, node->key, port.settings.name, error) ||
        doc_check_keys(node, keys, COUNT_OF(keys), error) ||
        doc_uint(doc_get(node, "cost"), 1, SPN_MAX_COST, &port.cost, error) ||
        doc_copy(device, port.settings.device, sizeof(port.settings.device), error))
        return -EINVAL;
    if (strcmp(node->key, config->interface) == 0)
        return DOC_FAIL(node, error, "%s cannot be both a port and the interface", node->key);
    for (uint32_t i = 0; device && i < config->port_count; i++)
        if (strcmp(config->ports[i].settings.device, device->text) == 0)
            return DOC_FAIL(device, error, "device: port %s has it already",
                            config->ports[i].settings.name);
    if (check_room(node, config, &port, error))
        return -EINVAL;
    config->ports[config->port_count++] = port;
    return 0;
}

static int read_ports(const struct doc_node *map, struct config *config, struct error *error)
{
    if (!map)
        return 0;
    if (map->kind != DOC_MAP)
        return DOC_FAIL(map, error, "ports: expected an indented line for each, such as 'eth1:'");
    VEC_EACH (entry, &map->children)
        if (read_port(entry, config, error))
            return -EINVAL;
    return 0;
}

int config_read_ports(const struct doc_node *map, struct config *config, struct error *error)
{
    if (read_interface(doc_get(map, "interface"), config, error))
        return -EINVAL;
    return read_ports(doc_get(map, "ports"), config, error);
}
