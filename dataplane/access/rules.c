#include "dataplane/access/rules.h"

#include <string.h>

#include "dataplane/access/device.h"
#include "dataplane/access/discovery.h"
#include "dataplane/access/member.h"
#include "dataplane/access/selection.h"
#include "dataplane/base/access_rule.h"

/* NULL for a kernel interface. */
static const struct port_settings *device_of(const struct access_settings *settings,
                                             const char *name)
{
    for (uint32_t i = 0; i < settings->device_count; i++)
        if (strcmp(settings->devices[i].name, name) == 0)
            return &settings->devices[i];
    return NULL;
}

static bool is_named(const struct access_settings *settings, const char *name)
{
    const struct access_rule *rule = access_rule_find(settings, name);

    return rule && !access_rule_is_pattern(rule);
}

/* Whether that entry, or NULL, can go on as the port that the settings name. */
static bool serves(const struct access_entry *entry, const struct access_settings *settings)
{
    return entry && !entry->state.by_hand &&
           !entry->device == !device_of(settings, entry->state.name);
}

/* Checking */

/* It may be a port of the trees still, which the same reload is about to remove. */
static int check_interface(const struct runtime *runtime, const char *name, struct error *error)
{
    struct netdev netdev;

    if (strlen(name) >= IFNAMSIZ)
        return FAIL(error, EINVAL, "no interface can have so long a name");

    const int result = netdev_get(runtime->netlink, name, &netdev, error);
    if (result || !netdev.index)
        return result;
    return selection_check(runtime->settings.interface, &netdev, error)
               ?: member_check_owner(runtime, &netdev, error)
               ?: selection_check_hardware(runtime->netlink, &netdev, error);
}

static int check_name(const struct access_table *table, const struct access_settings *settings,
                      const char *name, struct error *error)
{
    const struct access_entry *entry = access_table_find(table, name);
    const struct port_settings *device = device_of(settings, name);

    if (entry && entry->device && device && strcmp(entry->device_string, device->device) != 0)
        return FAIL(error, EPERM, "changing its 'device' needs a restart");
    if (serves(entry, settings))
        return 0;
    return device ? access_device_check(table->runtime, device, error)
                  : check_interface(table->runtime, name, error);
}

static int check_rules(const struct access_table *table, const struct access_settings *settings,
                       struct error *error)
{
    const struct runtime *runtime = table->runtime;

    if (runtime->encapsulates && settings->bridged != runtime->settings.access.bridged)
        return FAIL(error, EPERM, "adding or removing 'access-ports' needs a restart");
    if (runtime->encapsulates && settings->rule_count && !settings->bridged)
        return FAIL(error, EINVAL, "access ports need 'interface' to be a bridge");
    for (uint32_t i = 0; i < settings->rule_count; i++) {
        const struct access_rule *rule = &settings->rules[i];
        const int result =
            access_rule_is_pattern(rule) ? 0 : check_name(table, settings, rule->name, error);

        if (result) {
            error_prefix(error, "access port %s: ", rule->name);
            return result;
        }
    }
    return 0;
}

/* Preparing. A new entry is one that the listener has not heard of. */

static int add_named(struct access_table *table, const struct access_settings *settings,
                     const char *name, struct error *error)
{
    const struct port_settings *device = device_of(settings, name);
    struct access_entry *entry;
    int result = access_table_add(table, name, &entry, error);

    if (!result && device) {
        memcpy(entry->device_string, device->device, sizeof(entry->device_string));
        result = access_device_open(&entry->device, table->runtime, entry->number, device, error);
    }
    if (result)
        error_prefix(error, "access port %s: ", name);
    return result;
}

int access_rules_prepare(struct access_table *table, const struct access_settings *settings,
                         struct error *error)
{
    int result = check_rules(table, settings, error);

    for (uint32_t i = 0; !result && table->runtime->listener.access && i < settings->rule_count;
         i++) {
        const struct access_rule *rule = &settings->rules[i];

        if (!access_rule_is_pattern(rule) &&
            !serves(access_table_find(table, rule->name), settings))
            result = add_named(table, settings, rule->name, error);
    }
    if (result)
        access_rules_abort(table);
    return result;
}

void access_rules_abort(struct access_table *table)
{
    ACCESS_ENTRY_EACH (entry, table) {
        if (!entry->reported)
            access_table_remove(table, entry);
    }
}

/* Committing */

/* Removes the entries that the settings leave no place for. The scan deals with their interfaces.
 */
static void prune(struct access_table *table)
{
    const struct access_settings *settings = &table->runtime->settings.access;

    ACCESS_ENTRY_EACH (entry, table) {
        entry->named = is_named(settings, entry->state.name);
        entry->refused = false;
        if (entry->named ? serves(entry, settings) : entry->netdev.index && !entry->device)
            continue;
        if (entry->gated && !entry->state.by_hand)
            access_entry_set(entry, false, &(struct error){0});
        access_table_remove(table, entry);
    }
}

static void take_effect(struct access_table *table)
{
    table->fast_count = 0;
    prune(table);
    ACCESS_ENTRY_EACH (entry, table) {
        if (!access_entry_is_fast(entry))
            continue;
        table->fast[table->fast_count++] = entry->device;
        entry->reported = true;
        access_device_poll(entry->device);
    }
    discovery_scan(table);
    runtime_settle_soon(table->runtime);
}

void access_rules_start(struct access_table *table, bool adopt)
{
    table->adopting = adopt;
    take_effect(table);
    table->adopting = false;
}

void access_rules_commit(struct access_table *table, const struct access_settings *settings)
{
    table->runtime->settings.access = *settings;
    take_effect(table);
}
