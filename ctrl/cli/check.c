#include <sys/stat.h>

#include "ctrl/cli/cli.h"
#include "ctrl/common/config.h"
#include "ctrl/common/print.h"
#include "dataplane/base/access_rule.h"
#include "dataplane/ethdev/pci.h"
#include "dataplane/host/host.h"
#include "lib/base/id.h"

struct check_result {
    struct host_findings host;
    bool saw_host;
    const char *omission; /* what was not checked, and why; or NULL */
};

/* A file may well be checked on another machine than its router. */
static bool is_for_this_machine(const struct config *config)
{
    for (uint32_t i = 0; i < config->port_count; i++)
        if (*config->ports[i].settings.device || if_nametoindex(config->ports[i].settings.name))
            return true;
    for (uint32_t i = 0; i < config->access.rule_count; i++)
        if (if_nametoindex(config->access.rules[i].name))
            return true;
    return config->access.device_count > 0;
}

static void check_port(const char *kind, const char *name, const char *device,
                       struct host_warnings *warnings)
{
    struct pci_address address;
    struct error error;

    if (!*device && !if_nametoindex(name))
        host_warn(warnings, "%s %s does not exist; correct its name, unless it is to appear later",
                  kind, name);
    else if (pci_parse(device, &address) && pci_check(&address, &error))
        host_warn(warnings, "%s %s: %s", kind, name, error.message);
}

static void check_ports(const struct config *config, struct host_warnings *warnings)
{
    const struct access_settings *access = &config->access;

    for (uint32_t i = 0; i < config->port_count; i++)
        check_port("port", config->ports[i].settings.name, config->ports[i].settings.device,
                   warnings);
    /* Devices come first, since there is room for only so many warnings. */
    for (uint32_t i = 0; i < access->device_count; i++)
        check_port("access port", access->devices[i].name, access->devices[i].device, warnings);
    for (const struct access_rule *rule = access->rules; rule < access->rules + access->rule_count;
         rule++)
        if (!access_rule_is_pattern(rule) && !config_find_access_device(config, rule->name))
            check_port("access port", rule->name, "", warnings);
}

static void check_host(const struct config *config, struct check_result *result)
{
    const struct dataplane_settings settings = config_dataplane(config);
    struct error error;

    if (!is_for_this_machine(config)) {
        result->omission = "This machine has none of the ports, so its settings were not checked.";
        return;
    }
    result->saw_host = host_inspect(&settings, &result->host, &error) == 0;
    if (!result->saw_host)
        host_warn(&result->host.warnings, "%s", error.message);
    else if (!result->host.saw_firewall)
        result->omission = "The firewall was not checked. Only root can read it.";
    check_ports(config, &result->host.warnings);
}

static json_t *list_warnings(const struct config *config, const struct host_warnings *host)
{
    json_t *list = json_array();
    struct stat keys;

    if (stat(config->key_file, &keys) == 0 && keys.st_mode & S_IRWXO) {
        char text[sizeof(config->key_file) + SPN_TEXT_SIZE];

        snprintf(text, sizeof(text), "%s is open to every user; run chmod 600 on it",
                 config->key_file);
        json_array_append_new(list, json_text(text));
    }
    for (uint32_t i = 0; i < host->count; i++)
        json_array_append_new(list, json_text(host->texts[i]));
    return list;
}

static json_t *describe(const char *path, const struct config *config,
                        const struct check_result *result)
{
    const struct spn_settings *router = &config->router;

    return json_pack("{s:o, s:s, s:s, s:s, s:s, s:i, s:i, s:i, s:b, s:b, s:o}", "file",
                     json_text(path), "router_id", id_format(router->id).text, "tree",
                     spn_tree_name(spn_algorithm_tree(router->algorithm)), "algorithm",
                     spn_algorithm_name(router->algorithm), "forwarder",
                     config_forwarder_name(config->forwarder), "ports", config->port_count,
                     "access_ports", config->access.rule_count, "keys", router->key_count,
                     "host_checked", result->saw_host, "firewall_checked",
                     result->host.saw_firewall, "warnings",
                     list_warnings(config, &result->host.warnings));
}

static void summarise(const char *path, const struct config *config)
{
    const struct spn_settings *router = &config->router;

    print_text(stdout, path);
    printf(" is sound: router %s, %s by %s on %s, %u port%s, ", id_format(router->id).text,
           spn_tree_name(spn_algorithm_tree(router->algorithm)),
           spn_algorithm_name(router->algorithm), config_forwarder_name(config->forwarder),
           config->port_count, config->port_count == 1 ? "" : "s");
    if (config->access.bridged)
        printf("%u under access-ports, ", config->access.rule_count);
    printf("%u key%s\n", router->key_count, router->key_count == 1 ? "" : "s");
}

static int report(const char *path, const struct config *config, bool json)
{
    struct check_result result = {0};

    check_host(config, &result);
    json_t *description = describe(path, config, &result);
    if (!description)
        return program_fail(STATUS_FAILED, "out of memory");
    if (json) {
        print_json(stdout, description);
    } else {
        const json_t *warnings = json_object_get(description, "warnings");

        for (size_t i = 0; i < json_array_size(warnings); i++)
            program_warn("%s", json_string_value(json_array_get(warnings, i)));
        summarise(path, config);
        if (result.omission)
            puts(result.omission);
    }
    json_decref(description);
    return STATUS_OK;
}

int command_check(int argc, char **argv)
{
    bool print = false, json = false;
    const struct option_spec options[] = {
        {"print", NULL, "Print the configuration as it was understood", .flag = &print},
        JSON_OPTION(&json),
        {0}};
    const struct usage usage = {"check [FILE] [OPTION]...",
                                "Check a configuration and its key file as the daemon would,\n"
                                "and warn of this machine's settings that would lose frames.\n"
                                "FILE defaults to " CONFIG_DEFAULT_PATH ".",
                                options, .most_operands = 1};
    const int first = program_parse(&usage, argc, argv);
    const char *path = first < argc ? argv[first] : CONFIG_DEFAULT_PATH;
    struct config config;
    struct error error;

    if (print && json)
        return program_fail(STATUS_BAD_INPUT, "--print writes YAML, so it cannot go with --json");

    const int failure = config_load(path, &config, &error);
    if (failure)
        return cli_failed(failure, &error);
    if (!print)
        return report(path, &config, json);
    config_write(stdout, &config);
    return STATUS_OK;
}
