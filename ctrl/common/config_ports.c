#include "ctrl/common/config_ports.h"

bool config_is_plain_name(const char *name)
{
    for (const char *at = name; *at; at++)
        if ((unsigned char)*at <= ' ' || strchr("/:%,=\x7f", *at))
            return false;
    return name[strspn(name, ".")] != '\0';
}

int config_check_name(const struct doc_node *node, const char *name, struct error *error)
{
    if (strlen(name) < IFNAMSIZ && config_is_plain_name(name))
        return 0;
    return DOC_FAIL(node, error,
                    "'%.64s' cannot name an interface: use 1 to %d bytes, with no space and "
                    "none of / : %% , =",
                    name, IFNAMSIZ - 1);
}

static int take_interface_name(const struct doc_node *node, const char *name, char out[IFNAMSIZ],
                               struct error *error)
{
    if (config_check_name(node, name, error))
        return -EINVAL;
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

int config_read_device(const struct doc_node *node, const struct config *config,
                       char device[DATAPLANE_DEVICE_SIZE], struct error *error)
{
    if (!node || doc_copy(node, device, DATAPLANE_DEVICE_SIZE, error))
        return node ? -EINVAL : 0;
    for (uint32_t i = 0; i < config->port_count; i++)
        if (strcmp(config->ports[i].settings.device, device) == 0)
            return DOC_FAIL(node, error, "device: port %s has it already",
                            config->ports[i].settings.name);
    for (uint32_t i = 0; i < config->access.device_count; i++)
        if (strcmp(config->access.devices[i].device, device) == 0)
            return DOC_FAIL(node, error, "device: access port %s has it already",
                            config->access.devices[i].name);
    return 0;
}

/* DPDK has room for so many devices. A port takes two if its frames cross into or out of DPDK. */
static uint32_t devices_of(const struct config *config, const struct port_settings *port)
{
    return (config->forwarder == FORWARDER_DPDK) == (*port->device != '\0') ? 1 : 2;
}

uint32_t config_count_devices(const struct config *config)
{
    uint32_t devices = config->forwarder == FORWARDER_DPDK; /* for the interface */

    for (uint32_t i = 0; i < config->port_count; i++)
        devices += devices_of(config, &config->ports[i].settings);
    for (uint32_t i = 0; i < config->access.device_count; i++)
        devices += devices_of(config, &config->access.devices[i]);
    return devices;
}

static int check_room(const struct doc_node *node, const struct config *config,
                      const struct config_port *added, struct error *error)
{
    const bool fast = config->forwarder == FORWARDER_DPDK;
    const uint32_t devices = config_count_devices(config) + devices_of(config, &added->settings);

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
    struct config_port port = {0};

    if (node->kind == DOC_SCALAR)
        return DOC_FAIL(node, error, "%.64s: expected settings such as {cost: 10}, not '%.64s'",
                        node->key, node->text);
    if (take_interface_name(node, node->key, port.settings.name, error) ||
        doc_check_keys(node, keys, COUNT_OF(keys), error) ||
        doc_uint(doc_get(node, "cost"), 1, SPN_MAX_COST, &port.cost, error) ||
        config_read_device(doc_get(node, "device"), config, port.settings.device, error))
        return -EINVAL;
    if (strcmp(node->key, config->interface) == 0)
        return DOC_FAIL(node, error, "%s cannot be both a port and the interface", node->key);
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
