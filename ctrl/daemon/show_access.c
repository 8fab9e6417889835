/* Access ports as JSON. They come and go, so they are listed by name and not by number. */
#include <stdlib.h>

#include "ctrl/common/print.h"
#include "ctrl/common/remedy.h"
#include "ctrl/daemon/daemon.h"

struct access_order {
    spn_access numbers[SPN_MAX_ACCESS];
    size_t count;
};

/* tap9 comes before tap10. */
static int by_name(const void *a, const void *b, void *context)
{
    const struct daemon_access *ports = context;

    return strverscmp(ports[*(const spn_access *)a].state.name,
                      ports[*(const spn_access *)b].state.name);
}

static struct access_order sort_ports(const struct access_ports *table)
{
    struct access_order order = {0};

    ACCESS_EACH (port, table)
        order.numbers[order.count++] = (spn_access)(port - table->ports);
    qsort_r(order.numbers, order.count, sizeof(*order.numbers), by_name, table->ports);
    return order;
}

static json_t *describe_instead(const struct daemon *daemon, const struct spn_access_status *status)
{
    if (!status->instead)
        return json_null();
    return json_pack("{s:o, s:o, s:o}", "router", show_id(status->instead), "name",
                     json_text_or_null(show_router_name(daemon, status->instead)), "port",
                     json_text(status->instead_port));
}

static json_t *describe_port(const struct daemon *daemon, const struct daemon_access *port)
{
    const struct spn_access_status status = access_ports_status(daemon, port);
    const char *detail = access_ports_detail(port, &status);

    return json_pack("{s:o, s:b, s:s?, s:o, s:i, s:b, s:b, s:b, s:o, s:s?}", "name",
                     json_text(port->state.name), "forwarding", status.forwarding, "reason",
                     status.forwarding ? NULL : spn_reason_name(status.reason), "instead",
                     describe_instead(daemon, &status), "priority", port->priority, "drained",
                     port->drained, "by_hand", port->state.by_hand, "settling", status.settling,
                     "detail", json_text_or_null(detail), "remedy",
                     remedy_for_access(status.reason, *detail));
}

json_t *show_access(const struct daemon *daemon)
{
    const struct access_order order = sort_ports(&daemon->access);
    json_t *list = json_array();

    for (size_t i = 0; i < order.count; i++)
        json_array_append_new(list, describe_port(daemon, &daemon->access.ports[order.numbers[i]]));
    return list;
}

static json_t *count_port(const struct daemon_access *port)
{
    return json_pack("{s:o, s:I, s:I, s:I}", "name", json_text(port->state.name), "openings",
                     (json_int_t)port->openings, "claims_sent", (json_int_t)port->claims_sent,
                     "claims_received", (json_int_t)port->claims_received);
}

static void add_dataplane_counter(void *context, spn_access port, const char *name, uint64_t value)
{
    json_t **objects = context;

    if (port < SPN_MAX_ACCESS && objects[port])
        json_object_set_new(objects[port], name, json_integer((json_int_t)value));
}

json_t *show_access_counters(const struct daemon *daemon)
{
    const struct access_order order = sort_ports(&daemon->access);
    json_t *list = json_array(), *objects[SPN_MAX_ACCESS] = {0};

    for (size_t i = 0; i < order.count; i++)
        objects[order.numbers[i]] = count_port(&daemon->access.ports[order.numbers[i]]);
    dataplane_access_counters(daemon->dataplane, add_dataplane_counter, objects);
    for (size_t i = 0; i < order.count; i++)
        json_array_append_new(list, objects[order.numbers[i]]);
    return list;
}

void show_access_totals(const struct daemon *daemon, json_t *status)
{
    json_int_t ports = 0, forwarding = 0, settling = 0;

    ACCESS_EACH (port, &daemon->access) {
        const struct spn_access_status now = access_ports_status(daemon, port);

        ports++;
        forwarding += now.forwarding;
        settling += now.settling && !port->state.by_hand;
    }
    json_object_set_new(status, "access_ports", json_integer(ports));
    json_object_set_new(status, "access_forwarding", json_integer(forwarding));
    json_object_set_new(status, "access_settling", json_integer(settling));
}
