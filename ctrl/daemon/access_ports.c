/* What the router is told of each access port: the link's state, its rule and the operator's. */
#include "ctrl/common/clock.h"
#include "ctrl/common/print.h"
#include "ctrl/daemon/daemon.h"
#include "dataplane/base/access_rule.h"

static spn_access number_of(const struct daemon *daemon, const struct daemon_access *port)
{
    return (spn_access)(port - daemon->access.ports);
}

static enum spn_guard guard_of(const struct config *config, const struct access_state *state)
{
    if (!state->by_hand)
        return SPN_GUARD_NONE;
    return config->access.guard == LOOP_GUARD_CLOSE ? SPN_GUARD_CLOSE : SPN_GUARD_ALARM;
}

int access_ports_update(struct daemon *daemon, struct daemon_access *port)
{
    const struct access_state *state = &port->state;
    const struct access_rule *rule =
        state->by_hand ? NULL : access_rule_find(&daemon->config.access, state->name);
    struct spn_access_settings settings = {
        .priority = rule ? rule->priority : 0,
        .drained = port->drained,
        .guard = guard_of(&daemon->config, state),
        .found_open = state->open,
        .present = state->link.present,
        .carrier = state->link.carrier,
        .carrier_changes = state->link.carrier_changes,
        .vlan = state->vlan,
    };

    if (!daemon->router)
        return 0;
    port->priority = settings.priority;
    memcpy(settings.name, state->name, sizeof(settings.name));
    access_watch_soon(daemon); /* which tries again, if need be */

    const int result =
        spn_router_set_access(daemon->router, number_of(daemon, port), &settings, clock_now());
    if (result)
        return FAIL(&port->failure, -result, "cannot take it on: %s", strerror(-result));
    if (!port->added)
        *port->failure.message = '\0';
    port->added = true;
    return 0;
}

int access_ports_update_all(struct daemon *daemon)
{
    int result = 0;

    ACCESS_EACH (port, &daemon->access) {
        const int failure = access_ports_update(daemon, port);

        result = result ? result : failure;
    }
    return result;
}

void access_ports_report(struct daemon *daemon, spn_access number, const struct access_state *state)
{
    struct daemon_access *port = &daemon->access.ports[number];

    if (!state) {
        if (port->added)
            spn_router_remove_access(daemon->router, number);
        log_line(&daemon->log, LOG_DEBUG, "%s: is no longer an access port", port->state.name);
        *port = (struct daemon_access){0};
        return;
    }

    const bool is_new = !*port->state.name, found_open = is_new ? state->open : port->state.open;
    port->state = *state;
    port->state.open = found_open;
    if (is_new)
        port->drained = daemon->drained;
    daemon->access.end = (spn_access)MAX(daemon->access.end, number + 1);
    access_ports_update(daemon, port);
}

int access_ports_close_all(struct daemon *daemon, struct error *error)
{
    int result = 0;

    ACCESS_EACH (port, &daemon->access)
        if (!port->state.by_hand &&
            dataplane_set_access(daemon->dataplane, number_of(daemon, port), false, &port->failure))
            result = FAIL(error, EIO, "cannot close the access port %s: %s", port->state.name,
                          port->failure.message);
    return result;
}

struct daemon_access *access_ports_find(const struct daemon *daemon, const char *name)
{
    char printed[PRINT_GROWTH * IFNAMSIZ];

    ACCESS_EACH (port, &daemon->access)
        if (strcmp(port->state.name, name) == 0)
            return port;
    if (!strchr(name, '\\'))
        return NULL;
    ACCESS_EACH (port, &daemon->access) {
        print_escape(printed, port->state.name);
        if (strcmp(printed, name) == 0)
            return port;
    }
    return NULL;
}

struct spn_access_status access_ports_status(const struct daemon *daemon,
                                             const struct daemon_access *port)
{
    if (port->added)
        return spn_router_access_status(daemon->router, number_of(daemon, port));
    return (struct spn_access_status){
        .forwarding = port->state.open,
        .reason = port->state.open ? SPN_REASON_NONE : SPN_REASON_FAULT,
        .settling = true,
    };
}

const char *access_ports_detail(const struct daemon_access *port,
                                const struct spn_access_status *status)
{
    if (status->reason == SPN_REASON_MISSING)
        return port->state.link.absence;
    return status->forwarding || status->reason == SPN_REASON_FAULT ? port->failure.message : "";
}

/* A host can keep its own port undecided for ever, of which the log has warned by then. */
bool access_ports_have_settled(const struct daemon *daemon)
{
    ACCESS_EACH (port, &daemon->access)
        if (!port->state.by_hand && port->watch.told != NEWS_UNDECIDED &&
            access_ports_status(daemon, port).settling)
            return false;
    return true;
}

void name_list_add(struct name_list *list, const char *name)
{
    const size_t used = strlen(list->text), room = sizeof(list->text) - used;

    if (list->count < NAME_LIST_LENGTH)
        snprintf(list->text + used, room, "%s%s", used ? ", " : "", name);
    else if (list->count == NAME_LIST_LENGTH)
        snprintf(list->text + used, room, " and more");
    list->count++;
}
