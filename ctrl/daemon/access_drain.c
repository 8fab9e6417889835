/*
 * Draining access ports. A drain only lowers a port's rank in the election, so it is never refused:
 * a port with no standby goes on forwarding, and the operator is told so.
 */
#include "ctrl/common/print.h"
#include "ctrl/daemon/daemon.h"

void access_drain_set(struct daemon *daemon, struct daemon_access *port, bool drained)
{
    port->drained = drained;
    port->relieved &= drained;
    access_ports_update(daemon, port);
}

void access_drain_set_all(struct daemon *daemon, bool drained)
{
    ACCESS_EACH (port, &daemon->access)
        access_drain_set(daemon, port, drained);
}

bool access_drain_is_held(const struct daemon *daemon)
{
    ACCESS_EACH (port, &daemon->access)
        if (port->drained)
            return true;
    return false;
}

int access_drain_check(struct daemon *daemon, const char *name, struct error *error)
{
    struct daemon_access *port = access_ports_find(daemon, name);

    if (!port)
        return FAIL(error, ECANCELED, "%s is no longer an access port", name);
    if (!port->drained)
        return FAIL(error, ECANCELED, "the drain was undone before it had finished");
    if (access_ports_status(daemon, port).forwarding)
        return FAIL(error, EBUSY,
                    "%s is drained but still forwards, because %s; do not pull its cable", name,
                    *port->failure.message ? "it cannot be closed"
                                           : "no undrained port can take its place");
    port->relieved = true;
    return 0;
}

uint32_t access_drain_list_open(const struct daemon *daemon, json_t *warnings)
{
    struct name_list names = {0};
    struct error warning;

    ACCESS_EACH (port, &daemon->access)
        if (!port->state.by_hand && access_ports_status(daemon, port).forwarding)
            name_list_add(&names, port->state.name);
    if (names.count == 0)
        return 0;
    if (names.count == 1)
        error_format(&warning,
                     "access port %s still forwards, because no undrained port can take its place; "
                     "its hosts depend on this router",
                     names.text);
    else
        error_format(&warning,
                     "%u access ports still forward, because no undrained port can take their "
                     "place: %s; their hosts depend on this router",
                     names.count, names.text);
    json_array_append_new(warnings, json_text(warning.message));
    return names.count;
}

json_t *access_drain_save(const struct daemon *daemon)
{
    json_t *names = json_array();

    ACCESS_EACH (port, &daemon->access)
        if (port->drained)
            json_array_append_new(names, json_text(port->state.name));
    return names;
}

void access_drain_restore(struct daemon *daemon, const json_t *names)
{
    access_drain_set_all(daemon, daemon->drained);
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        struct daemon_access *port = name ? access_ports_find(daemon, name) : NULL;

        if (port)
            access_drain_set(daemon, port, true);
    }
}
