/* The daemon's state as JSON. The tables of `spinney show` and the metrics are made from these. */
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/print.h"
#include "ctrl/common/remedy.h"
#include "ctrl/daemon/daemon.h"
#include "lib/base/id.h"

static void set_count(json_t *object, const char *key, uint64_t value)
{
    json_object_set_new(object, key, json_integer((json_int_t)value));
}

static void set_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new(object, key, text ? json_text(text) : json_null());
}

static void set_flag(json_t *object, const char *key, bool value)
{
    json_object_set_new(object, key, json_boolean(value));
}

json_t *show_id(spn_id id)
{
    return id ? json_string(id_format(id).text) : json_null();
}

const char *show_router_name(const struct daemon *daemon, spn_id id)
{
    const struct spn_record *record = id ? spn_router_record(daemon->router, id) : NULL;

    if (id == daemon->config.router.id)
        return daemon->config.router.name;
    return record ? record->name : NULL;
}

static json_t *list_alarms(const struct spn_router *router)
{
    json_t *alarms = json_array();

    for (enum spn_alarm alarm = 0; alarm < SPN_ALARM_COUNT; alarm++)
        if (spn_router_alarm(router, alarm))
            json_array_append_new(alarms, json_text(spn_router_alarm(router, alarm)));
    return alarms;
}

static json_t *list_capabilities(uint32_t capabilities)
{
    json_t *names = json_array();

    for (uint32_t bit = 1; bit <= SPN_CAPABILITIES_ALL; bit <<= 1)
        if (capabilities & bit)
            json_array_append_new(names, json_string(spn_capability_name(bit)));
    return names;
}

static void set_neighbor(json_t *object, const struct daemon *daemon, spn_id neighbor)
{
    json_object_set_new(object, "neighbor", show_id(neighbor));
    set_text(object, "neighbor_name", show_router_name(daemon, neighbor));
}

static json_t *list_awaited(const struct daemon *daemon, const struct spn_portset *ports)
{
    json_t *list = json_array();

    PORTSET_EACH (number, ports) {
        json_t *object = json_object();

        set_text(object, "port", ports_name(daemon, number));
        set_neighbor(object, daemon, spn_router_port_status(daemon->router, number).neighbor);
        json_array_append_new(list, object);
    }
    return list;
}

json_t *show_status(const struct daemon *daemon)
{
    const struct config *config = &daemon->config;
    const struct spn_status status = spn_router_status(daemon->router);
    json_t *object = json_object();

    json_object_set_new(object, "router_id", show_id(config->router.id));
    set_text(object, "name", config->router.name);
    set_text(object, "tree", spn_tree_name(spn_algorithm_tree(config->router.algorithm)));
    set_text(object, "algorithm", spn_algorithm_name(config->router.algorithm));
    set_text(object, "forwarder", config_forwarder_name(config->forwarder));
    set_text(object, "interface", config->interface);
    set_count(object, "keys", config->router.key_count);
    set_count(object, "epoch", status.epoch);
    set_flag(object, "converged", status.converged);
    set_text(object, "step", spn_step_name(status.step));
    set_count(object, "step_ms", (clock_now() - MAX(status.step_began, daemon->started)) / SPN_MS);
    json_object_set_new(object, "awaiting", list_awaited(daemon, &status.awaited));
    set_count(object, "routers", status.routers);
    json_object_set_new(object, "leader", show_id(status.leader));
    json_object_set_new(object, "capabilities", list_capabilities(status.capabilities));
    set_flag(object, "drained", daemon->drained);
    show_access_totals(daemon, object);
    json_object_set_new(object, "alarms", list_alarms(daemon->router));
    set_text(object, "version", SPINNEY_VERSION);
    set_count(object, "pid", getpid());
    set_count(object, "uptime_s", (clock_now() - daemon->started) / SPN_SECOND);
    return object;
}

/* The ends of the link that have the trees avoid it for that cause. */
static const char *ends_with(const struct spn_port_status *status, enum spn_avoidance cause)
{
    if (status->avoided_here & cause)
        return status->avoided_there & cause ? "both" : "here";
    return status->avoided_there & cause ? "neighbor" : NULL;
}

static json_t *describe_mismatch(const struct spn_mismatch *mismatch)
{
    if (!mismatch->setting)
        return json_null();
    return json_pack("{s:s, s:s, s:s}", "setting", mismatch->setting, "here", mismatch->here,
                     "neighbor", mismatch->there);
}

static void explain_port(json_t *object, const struct daemon *daemon, spn_port number,
                         const struct spn_port_status *status)
{
    set_count(object, "state_ms", port_watch_age(&daemon->ports[number].watch, status) / SPN_MS);
    json_object_set_new(object, "last_neighbor", show_id(status->last_neighbor));
    json_object_set_new(object, "last_neighbor_name",
                        json_text_or_null(status->last_neighbor_name));
    json_object_set_new(object, "last_neighbor_port",
                        json_text_or_null(status->last_neighbor_port));
    json_object_set_new(object, "mismatch", describe_mismatch(&status->mismatch));
    json_object_set_new(object, "detail", json_text_or_null(status->detail));
    set_text(object, "remedy", remedy_for(status->reason, *status->detail));
    set_text(object, "drained_by", ends_with(status, SPN_AVOID_DRAINED));
    set_text(object, "held_out_by", ends_with(status, SPN_AVOID_HELD_OUT));
    set_text(object, "out_of_transit", ends_with(status, SPN_AVOID_FAULT));
    set_flag(object, "drain_overridden", drain_is_overridden(daemon, number));
}

static json_t *describe_port(const struct daemon *daemon, spn_port number)
{
    const struct spn_port_status status = spn_router_port_status(daemon->router, number);
    json_t *object = json_object();

    set_text(object, "name", ports_name(daemon, number));
    set_neighbor(object, daemon, status.neighbor);
    set_flag(object, "forwarding", status.forwarding);
    set_text(object, "reason", status.forwarding ? NULL : spn_reason_name(status.reason));
    set_count(object, "cost", port_cost(&daemon->ports[number]));
    set_flag(object, "drained", status.drained || daemon->ports[number].drained);
    set_flag(object, "restarting", status.restarting);
    json_object_set_new(object, "round_trip_us",
                        status.neighbor ? json_integer((json_int_t)status.round_trip)
                                        : json_null());
    set_text(object, "held_out", status.held_out ? spn_reason_name(status.held_out) : NULL);
    json_object_set_new(object, "held_out_ms",
                        status.held_out ? json_integer((json_int_t)(status.held_out_for / SPN_MS))
                                        : json_null());
    set_count(object, "loss_percent", status.loss_percent);
    json_object_set_new(object, "capabilities",
                        status.neighbor || status.capabilities
                            ? list_capabilities(status.capabilities)
                            : json_null());
    explain_port(object, daemon, number, &status);
    return object;
}

json_t *show_ports(const struct daemon *daemon)
{
    json_t *list = json_array();

    for (uint32_t i = 0; i < daemon->config.port_count; i++)
        json_array_append_new(
            list, describe_port(daemon, ports_find(daemon, daemon->config.ports[i].settings.name)));
    return list;
}

static json_t *describe_route(const struct daemon *daemon, const struct spn_route *route)
{
    json_t *object = json_object(), *out = json_array();

    PORTSET_EACH (port, &route->out)
        json_array_append_new(out, json_text(ports_name(daemon, port)));
    json_object_set_new(object, "root", show_id(route->source));
    set_text(object, "root_name", show_router_name(daemon, route->source));
    set_text(object, "in", ports_name(daemon, route->in));
    json_object_set_new(object, "out", out);
    return object;
}

json_t *show_trees(const struct daemon *daemon)
{
    const struct spn_plan *plan = spn_router_plan(daemon->router);
    const struct spn_route shared = {.in = SPN_PORT_NONE, .out = plan->branches};
    json_t *list = json_array();

    if (spn_algorithm_tree(daemon->config.router.algorithm) == SPN_TREE_MST)
        json_array_append_new(list, describe_route(daemon, &shared));
    for (uint32_t i = 0; i < plan->route_count; i++)
        json_array_append_new(list, describe_route(daemon, &plan->routes[i]));
    return list;
}

static json_t *describe_site(const struct daemon *daemon, const struct spn_site *site)
{
    const spn_id id = spn_node_id(site->node);
    const struct spn_record *record = spn_router_record(daemon->router, id);
    json_t *object = json_object();

    json_object_set_new(object, "router_id", show_id(id));
    set_text(object, "name", show_router_name(daemon, id));
    set_text(object, "version", record ? record->version : NULL);
    set_count(object, "links", site->link_count);
    return object;
}

/* The port of that router that has the link, as far as its report tells. */
static json_t *port_at(const struct daemon *daemon, spn_id id, spn_id neighbor, uint32_t tag)
{
    struct spn_report_item item;

    for (size_t cursor = 0; spn_router_report(daemon->router, id, &cursor, &item);)
        if (item.kind == SPN_ITEM_PORT && item.neighbor == neighbor && item.tag == tag)
            return json_text_or_null(item.port);
    return json_null();
}

static json_t *describe_link(const struct daemon *daemon, const struct spn_site *site,
                             const struct spn_link *link)
{
    const spn_id from = spn_node_id(site->node), to = spn_node_id(link->neighbor);
    json_t *object = json_object();

    health_set_router(object, "from", "from_name", from, show_router_name(daemon, from));
    json_object_set_new(object, "from_port", port_at(daemon, from, to, link->tag));
    health_set_router(object, "to", "to_name", to, show_router_name(daemon, to));
    json_object_set_new(object, "to_port", port_at(daemon, to, from, link->tag));
    set_count(object, "cost", link->cost);
    set_count(object, "cost_back", link->cost_back);
    set_flag(object, "in_tree", link->in_tree);
    set_flag(object, "drained", link->drained);
    return object;
}

json_t *show_topology(const struct daemon *daemon)
{
    const struct spn_topology *topology = spn_router_topology(daemon->router);
    json_t *routers = json_array(), *links = json_array();

    for (uint32_t i = 0; i < topology->site_count; i++) {
        const struct spn_site *site = &topology->sites[i];

        json_array_append_new(routers, describe_site(daemon, site));
        for (uint32_t j = 0; j < site->link_count; j++)
            if (site->node < site->links[j].neighbor)
                json_array_append_new(links, describe_link(daemon, site, &site->links[j]));
    }
    return json_pack("{s:o, s:o}", "routers", routers, "links", links);
}

#define SET_COUNTER(object, counters, field) set_count(object, #field, (counters).field)

static json_t *count_router(const struct daemon *daemon)
{
    const struct spn_counters counters = spn_router_counters(daemon->router);
    json_t *object = json_object();

    SET_COUNTER(object, counters, epochs);
    SET_COUNTER(object, counters, switches);
    SET_COUNTER(object, counters, repairs);
    SET_COUNTER(object, counters, messages_sent);
    SET_COUNTER(object, counters, messages_received);
    SET_COUNTER(object, counters, install_failures);
    SET_COUNTER(object, counters, beacons_sent);
    SET_COUNTER(object, counters, beacons_received);
    SET_COUNTER(object, counters, beacons_repeated);
    SET_COUNTER(object, counters, beacons_refused);
    SET_COUNTER(object, counters, claims_sent);
    SET_COUNTER(object, counters, claims_received);
    SET_COUNTER(object, counters, claims_refused);
    SET_COUNTER(object, counters, takeovers);
    set_count(object, "log_lines_dropped", daemon->log.dropped_total);
    return object;
}

static json_t *count_port(const struct daemon *daemon, spn_port number)
{
    const struct spn_port_counters counters =
        spn_router_port_status(daemon->router, number).counters;
    json_t *object = json_object();

    set_text(object, "name", ports_name(daemon, number));
    SET_COUNTER(object, counters, frames_sent);
    SET_COUNTER(object, counters, bytes_sent);
    SET_COUNTER(object, counters, frames_received);
    SET_COUNTER(object, counters, bytes_received);
    SET_COUNTER(object, counters, malformed);
    SET_COUNTER(object, counters, unauthenticated);
    SET_COUNTER(object, counters, replayed);
    SET_COUNTER(object, counters, retransmitted);
    SET_COUNTER(object, counters, adjacencies_lost);
    return object;
}

struct counter_objects {
    json_t *router, *ports[DATAPLANE_MAX_PORTS];
};

static void add_dataplane_counter(void *context, spn_port port, const char *name, uint64_t value)
{
    const struct counter_objects *objects = context;

    set_count(port < DATAPLANE_MAX_PORTS ? objects->ports[port] : objects->router, name, value);
}

json_t *show_counters(const struct daemon *daemon)
{
    struct counter_objects objects = {.router = count_router(daemon)};
    json_t *ports = json_array();

    PORTSET_EACH (number, &daemon->active_ports)
        objects.ports[number] = count_port(daemon, number);
    dataplane_counters(daemon->dataplane, add_dataplane_counter, &objects);
    PORTSET_EACH (number, &daemon->active_ports)
        json_array_append_new(ports, objects.ports[number]);
    return json_pack("{s:o, s:o, s:o}", "router", objects.router, "ports", ports, "access",
                     show_access_counters(daemon));
}
