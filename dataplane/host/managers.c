/*
 * A network manager takes a port out of any bridge that it was not told of, each time that it
 * configures the port. Both common ones keep a file on each interface, named by its index.
 */
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/base/access_rule.h"
#include "dataplane/host/files.h"
#include "dataplane/host/inspection.h"

/* Under `ip netns exec`, the indexes in those files are of other interfaces than ours. */
static bool managers_are_local(void)
{
    return unix_socket_is_local("/run/systemd/private");
}

static bool read_state(const char *folder, const struct netdev *netdev, const char *heading,
                       const char *key, struct file_value *value)
{
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "/run/%s/%d", folder, netdev->index);
    return file_read_value(path, heading, key, value);
}

static bool is_true(const char *text)
{
    static const char *const spellings[] = {"1", "yes", "y", "true", "t", "on"};

    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        if (strcasecmp(text, spellings[i]) == 0)
            return true;
    return false;
}

static void check_network_manager(const struct inspection *inspection, const struct netdev *port)
{
    struct file_value managed;

    if (read_state("NetworkManager/devices", port, "[device]", "managed", &managed) &&
        is_true(managed.text) && managers_are_local())
        host_warn(inspection->warnings,
                  "NetworkManager manages port %s, and may take it out of the bridge or give it "
                  "addresses; add it to unmanaged-devices, and run: nmcli device set %s managed no",
                  port->name, shell_word(port->name).text);
}

/* Drop-ins apply in the order of their names. Of namesakes /etc comes first, and /usr last. */
static int compare_drop_ins(const void *first, const void *second)
{
    const char *a = *(char *const *)first, *b = *(char *const *)second;

    return strcmp(basename(a), basename(b)) ?: strcmp(a, b);
}

/* From a .network file, or from the drop-ins that override it. "" if none sets it. */
static struct file_value network_setting(const char *path, const char *key)
{
    struct file_value value = {""};
    char pattern[PATH_MAX];
    glob_t drop_ins = {0};

    file_read_value(path, "[Network]", key, &value);
    snprintf(pattern, sizeof(pattern), "{/usr/lib,/run,/etc}/systemd/network/%.*s.d/*.conf",
             NAME_MAX, basename(path));
    if (glob(pattern, GLOB_BRACE | GLOB_NOSORT, NULL, &drop_ins) == 0) {
        char **paths = drop_ins.gl_pathv;

        qsort(paths, drop_ins.gl_pathc, sizeof(*paths), compare_drop_ins);
        for (size_t i = 0; i < drop_ins.gl_pathc; i++)
            if (i == 0 || strcmp(basename(paths[i]), basename(paths[i - 1])) != 0)
                file_read_value(paths[i], "[Network]", key, &value);
    }
    globfree(&drop_ins);
    return value;
}

/* Whether systemd-networkd configures the interface, and by which file. */
static bool find_network_file(const struct netdev *netdev, struct file_value *path)
{
    return read_state("systemd/netif/links", netdev, "", "NETWORK_FILE", path) &&
           access(path->text, R_OK) == 0;
}

static void check_networkd(const struct inspection *inspection, const struct netdev *port)
{
    struct file_value path;

    if (!find_network_file(port, &path))
        return;

    const bool keeps = is_true(network_setting(path.text, "KeepMaster").text);
    const bool bridges = *network_setting(path.text, "Bridge").text;
    if (keeps || !managers_are_local())
        return;
    host_warn(inspection->warnings, "systemd-networkd %s port %s %s; in %s, set KeepMaster=yes %s",
              bridges ? "bridges" : "takes", port->name,
              bridges ? "before Spinney has closed it, which can loop"
                      : "out of the bridge whenever it configures it",
              path.text, bridges ? "in place of Bridge=" : "under [Network]");
}

static void check_member(const struct inspection *inspection, const struct netdev *port)
{
    check_network_manager(inspection, port);
    check_networkd(inspection, port);
}

static void check_helper(const struct inspection *inspection, const struct netdev *helper)
{
    struct file_value path;

    if (find_network_file(helper, &path) && managers_are_local())
        host_warn(inspection->warnings,
                  "systemd-networkd configures Spinney's own devices; in %s, keep [Match] from "
                  "matching spnctl*, spn-data* and spinney-*",
                  path.text);
}

void inspect_managers(const struct inspection *inspection)
{
    if (inspection_uses(inspection, FORWARDER_BRIDGE))
        for (uint32_t i = 0; i < inspection->port_count; i++)
            check_member(inspection, &inspection->ports[i]->netdev);
    LINK_EACH (link, &inspection->links) {
        const struct access_rule *rule = inspection_rule_of(inspection, link);

        if (link->netdev.role == ROLE_HELPER || strncmp(link->netdev.name, "spnctl", 6) == 0)
            check_helper(inspection, &link->netdev);
        if (rule && !access_rule_is_pattern(rule)) /* a pattern's are some other program's */
            check_member(inspection, &link->netdev);
    }
}
