/* Reads `access-ports` and `loop-guard`. */
#include "ctrl/common/config_ports.h"
#include "dataplane/base/access_rule.h"

static const char *const guard_names[] = {
    [LOOP_GUARD_CLOSE] = "close", [LOOP_GUARD_ALARM] = "alarm", [LOOP_GUARD_OFF] = "off"};

const char *config_guard_name(enum loop_guard guard)
{
    return guard_names[guard];
}

const struct port_settings *config_find_access_device(const struct config *config, const char *name)
{
    for (uint32_t i = 0; i < config->access.device_count; i++)
        if (strcmp(config->access.devices[i].name, name) == 0)
            return &config->access.devices[i];
    return NULL;
}

/* The ']' that ends the set which opens there, or NULL. One that comes first is a member. */
static const char *end_of_set(const char *bracket)
{
    const char *first = bracket + 1 + (bracket[1] == '!' || bracket[1] == '^');

    return *first ? strchr(first + 1, ']') : NULL;
}

/* fnmatch takes any text, and a pattern with a slip in it would quietly match nothing. */
static int check_pattern(const struct doc_node *node, struct error *error)
{
    const char *pattern = node->key;
    size_t shortest_match = 0;

    if (strlen(pattern) >= DATAPLANE_PATTERN_SIZE || !config_is_plain_name(pattern) ||
        strchr(pattern, '\\'))
        return DOC_FAIL(node, error,
                        "'%.64s' cannot be a pattern: use up to %d bytes, with no space and none "
                        "of / : %% , = \\",
                        pattern, DATAPLANE_PATTERN_SIZE - 1);
    for (const char *at = pattern; *at; at++) {
        shortest_match += *at != '*';
        if (*at == '[')
            at = end_of_set(at);
        if (!at)
            return DOC_FAIL(node, error, "the pattern '%s' has a '[' that no ']' closes", pattern);
    }
    if (shortest_match >= IFNAMSIZ)
        return DOC_FAIL(
            node, error,
            "the pattern '%s' can match nothing: an interface's name has up to %d bytes", pattern,
            IFNAMSIZ - 1);
    return 0;
}

static int check_name(const struct doc_node *node, const struct config *config, struct error *error)
{
    if (strcmp(node->key, "lo") == 0)
        return DOC_FAIL(node, error, "the loopback interface cannot be an access port");
    if (config_check_name(node, node->key, error))
        return -EINVAL;
    if (strcmp(node->key, config->interface) == 0)
        return DOC_FAIL(node, error, "%s cannot be both an access port and the interface",
                        node->key);
    if (config_find_port(config, node->key))
        return DOC_FAIL(node, error, "%s cannot be under both 'ports' and 'access-ports'",
                        node->key);
    return 0;
}

static int read_device(const struct doc_node *node, const struct access_rule *rule,
                       struct config *config, struct error *error)
{
    struct access_settings *access = &config->access;
    struct port_settings port = {0};

    if (!node)
        return 0;
    if (access_rule_is_pattern(rule))
        return DOC_FAIL(node, error, "device: '%s' is a pattern, and a device needs one name",
                        rule->name);
    if (config_read_device(node, config, port.device, error))
        return -EINVAL;
    if (access->device_count == DATAPLANE_MAX_ACCESS_DEVICES)
        return DOC_FAIL(node, error, "more access ports with a device than the limit of %d",
                        DATAPLANE_MAX_ACCESS_DEVICES);
    memcpy(port.name, rule->name, sizeof(port.name));
    access->devices[access->device_count++] = port;
    if (config_count_devices(config) > CONFIG_MAX_PORTS)
        return DOC_FAIL(node, error,
                        "device: with the ports, this needs %u of DPDK's devices, and it has %d",
                        config_count_devices(config), CONFIG_MAX_PORTS);
    return 0;
}

static int read_rule(const struct doc_node *node, struct config *config, struct error *error)
{
    static const char *const keys[] = {"priority", "device"};
    struct access_settings *access = &config->access;
    struct access_rule rule = {0};
    uint32_t priority = 0;

    if (node->kind == DOC_SCALAR)
        return DOC_FAIL(node, error, "%.64s: expected settings such as {priority: 10}, not '%.64s'",
                        node->key, node->text);
    if (access->rule_count == DATAPLANE_MAX_ACCESS_RULES)
        return DOC_FAIL(node, error,
                        "access-ports: more entries than the limit of %d; a pattern such as "
                        "\"tap*\" counts as one",
                        DATAPLANE_MAX_ACCESS_RULES);
    snprintf(rule.name, sizeof(rule.name), "%s", node->key);
    if (access_rule_is_pattern(&rule) ? check_pattern(node, error)
                                      : check_name(node, config, error))
        return -EINVAL;
    if (doc_check_keys(node, keys, COUNT_OF(keys), error) ||
        doc_uint(doc_get(node, "priority"), 0, UINT16_MAX, &priority, error) ||
        read_device(doc_get(node, "device"), &rule, config, error))
        return -EINVAL;
    rule.priority = (uint16_t)priority;
    access->rules[access->rule_count++] = rule;
    return 0;
}

int config_read_access(const struct doc_node *map, struct config *config, struct error *error)
{
    const struct doc_node *rules = doc_get(map, "access-ports");
    uint32_t guard = config->access.guard;

    if (doc_choice(doc_get(map, "loop-guard"), guard_names, COUNT_OF(guard_names), &guard, error))
        return -EINVAL;
    config->access.guard = guard;
    if (!rules)
        return 0;
    if (rules->kind != DOC_MAP)
        return DOC_FAIL(rules, error,
                        "access-ports: expected an indented line for each, such as 'eth3:', or {} "
                        "for none");
    config->access.bridged = true;
    VEC_EACH (entry, &rules->children)
        if (read_rule(entry, config, error))
            return -EINVAL;
    return 0;
}
