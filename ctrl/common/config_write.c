/* From a configuration to the file that a person would have written. */
#include <ctype.h>

#include "ctrl/common/config.h"
#include "lib/base/id.h"

/* Whether every reader of YAML takes the text, unquoted, for that same text. */
static bool is_plain(const char *text)
{
    static const char *const reserved[] = {"null", "true", "false", "yes", "no", "on", "off"};
    bool plain = isalpha((unsigned char)*text) || *text == '/';

    for (const char *at = text; *at; at++)
        plain &= isalnum((unsigned char)*at) || strchr("-_./", *at);
    for (size_t i = 0; i < COUNT_OF(reserved); i++)
        plain &= strcasecmp(text, reserved[i]) != 0;
    return plain;
}

/* The bytes of the character at `at` if YAML wants it escaped, or else 0. */
static size_t needs_escape(const unsigned char *at, uint32_t *character)
{
    *character = at[0];
    if (at[0] < ' ' || at[0] == 0x7f)
        return 1;
    if (at[0] == 0xc2 && at[1] >= 0x80 && at[1] < 0xa0) {
        *character = at[1];
        return 2;
    }
    if ((at[0] & 0xf0) != 0xe0 || !at[1] || !at[2])
        return 0;
    *character = (at[0] & 0x0fU) << 12 | (at[1] & 0x3fU) << 6 | (at[2] & 0x3fU);
    return *character == 0x2028 || *character == 0x2029 || *character >= 0xfeff ? 3 : 0;
}

static void put_text(FILE *out, const char *text)
{
    if (is_plain(text)) {
        fputs(text, out);
        return;
    }
    fputc('"', out);
    for (const unsigned char *at = (const unsigned char *)text; *at;) {
        uint32_t character;
        const size_t size = needs_escape(at, &character);

        if (size)
            fprintf(out, "\\u%04x", character);
        else
            fprintf(out, "%s%c", *at == '"' || *at == '\\' ? "\\" : "", *at);
        at += MAX(size, 1);
    }
    fputc('"', out);
}

static void write_text(FILE *out, const char *key, const char *value, const char *usual)
{
    if (strcmp(value, usual) == 0)
        return;
    fprintf(out, "%s: ", key);
    put_text(out, value);
    fputc('\n', out);
}

static void write_number(FILE *out, const char *key, uint32_t value, uint32_t usual)
{
    if (value != usual)
        fprintf(out, "%s: %u\n", key, value);
}

static void write_router(FILE *out, const struct spn_settings *router,
                         const struct spn_settings *usual)
{
    const enum spn_tree tree = spn_algorithm_tree(router->algorithm);

    if (router->id)
        fprintf(out, "router-id: %s\n", id_format(router->id).text);
    write_text(out, "name", router->name, "");
    write_text(out, "tree", spn_tree_name(tree), "");
    write_text(out, "algorithm", spn_algorithm_name(router->algorithm),
               spn_algorithm_name(spn_default_algorithm(tree)));
    if (router->hello_ms != usual->hello_ms || router->dead_ms != usual->dead_ms)
        fprintf(out, "hello-ms: %u\ndead-ms: %u\n", router->hello_ms, router->dead_ms);
    if (router->ethertype != usual->ethertype)
        fprintf(out, "ethertype: 0x%04x\n", router->ethertype);
    write_number(out, "mtu", router->mtu, usual->mtu);
}

static void write_service(FILE *out, const struct config *config, const struct config *usual)
{
    const bool ipv6 = strchr(config->metrics_address, ':');

    write_number(out, "grace-ms", config->grace_ms, usual->grace_ms);
    if (!config->beacons)
        fputs("beacons: false\n", out);
    write_text(out, "key-file", config->key_file, usual->key_file);
    write_text(out, "socket", config->socket, usual->socket);
    write_text(out, "socket-group", config->socket_group, usual->socket_group);
    write_text(out, "log-level", config_level_name(config->log_level),
               config_level_name(usual->log_level));
    if (config->metrics_port)
        fprintf(out, "metrics: \"%s%s%s:%u\"\n", ipv6 ? "[" : "", config->metrics_address,
                ipv6 ? "]" : "", config->metrics_port);
}

static void write_forwarder(FILE *out, const struct config *config, const struct config *usual)
{
    write_text(out, "forwarder", config_forwarder_name(config->forwarder),
               config_forwarder_name(usual->forwarder));
    write_text(out, "interface", config->interface, usual->interface);
    write_number(out, "vxlan-port", config->vxlan_port, usual->vxlan_port);
    for (uint32_t i = 0; i < config->core_count; i++)
        fprintf(out, "%s%u%s", i ? ", " : "cores: [", config->cores[i],
                i + 1 < config->core_count ? "" : "]\n");
    write_number(out, "queues", config->queues, usual->queues);
    if (config->busy_poll)
        fputs("busy-poll: true\n", out);
}

/* An entry of either list. Its number is left out if it is 0, and its device if it is "". */
static void write_port(FILE *out, const char *name, const char *key, uint32_t number,
                       const char *device)
{
    fputs("  ", out);
    put_text(out, name);
    fputc(':', out);
    if (number)
        fprintf(out, " {%s: %u", key, number);
    if (*device) {
        fputs(number ? ", device: " : " {device: ", out);
        put_text(out, device);
    }
    fputs(number || *device ? "}\n" : "\n", out);
}

static void write_access(FILE *out, const struct config *config, const struct config *usual)
{
    const struct access_settings *access = &config->access;

    if (access->bridged)
        fputs(access->rule_count ? "access-ports:\n" : "access-ports: {}\n", out);
    for (uint32_t i = 0; i < access->rule_count; i++) {
        const struct access_rule *rule = &access->rules[i];
        const struct port_settings *port = config_find_access_device(config, rule->name);

        write_port(out, rule->name, "priority", rule->priority, port ? port->device : "");
    }
    write_text(out, "loop-guard", config_guard_name(access->guard),
               config_guard_name(usual->access.guard));
}

void config_write(FILE *out, const struct config *config)
{
    const struct config usual = config_default(config->router.algorithm);

    write_router(out, &config->router, &usual.router);
    write_forwarder(out, config, &usual);
    write_service(out, config, &usual);
    fputs(config->port_count ? "ports:\n" : "ports: {}\n", out);
    for (uint32_t i = 0; i < config->port_count; i++) {
        const struct config_port *port = &config->ports[i];

        write_port(out, port->settings.name, "cost", port->cost, port->settings.device);
    }
    write_access(out, config, &usual);
}
