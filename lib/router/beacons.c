/*
 * Beacons. Hellos go round the forwarder, so they say nothing of data. Each router therefore sends
 * a numbered frame into its local interface, as a host would, and notes whose come out there.
 * data_path.c judges those that do not. One that comes twice, or comes back, shows a loop.
 *
 * Hosts see beacons and can send look-alikes. So a beacon allocates nothing, causes no message but
 * a report of an alarm, and never moves a tree.
 */
#include "lib/base/bisect.h"
#include "lib/link/auth.h"
#include "lib/router/router.h"
#include "lib/wire/beacon.h"

/* Each router adds so much to the interval, so a host sees at most 100 beacons a second. */
#define TIME_PER_ROUTER (10 * SPN_MS)

enum {
    /* A switchover can double a frame that is in flight, but not so many in a row. */
    LOOP_REPEATS = 4,
    LOOP_INTERVALS = 3, /* a pause that ends the row, and the alarm */
};

bool beacons_are_enabled(const struct spn_router *router)
{
    const struct link_host *host = &router->host;

    return host->driver.beacon && host->capabilities & SPN_CAPABILITY_HEALTH &&
           !host->settings.skip_survey;
}

bool beacons_are_on(const struct spn_router *router)
{
    return beacons_are_enabled(router) && router->beacons.interface.up &&
           !router->forwarding.faulty;
}

spn_time beacons_interval(const struct spn_router *router)
{
    return MAX(SPN_SECOND, router->topology.site_count * TIME_PER_ROUTER);
}

void spn_router_set_interface(struct spn_router *router, const struct spn_interface *interface,
                              spn_time now)
{
    router->host.now = now;
    router->beacons.interface = *interface;
    report_note_change(router);
}

/* Sending */

static bool has_listeners(const struct spn_router *router)
{
    return beacons_are_on(router) && router->topology.site_count > 1;
}

static void send_beacon(struct spn_router *router)
{
    const struct link_host *host = &router->host;
    const struct beacon beacon = {.node = host->node,
                                  .number = ++router->beacons.number,
                                  .is_signed = host->settings.key_count};
    uint8_t bytes[SPN_MAX_BEACON];
    const size_t size = beacon_write(&beacon, router->beacons.interface.mac, bytes);

    if (beacon.is_signed)
        auth_make_signature(&host->settings.keys[0],
                            reader_of(bytes + BEACON_COVERED_AT, BEACON_COVERED_SIZE),
                            bytes + BEACON_SIGNATURE_AT);
    host->driver.beacon(host->driver.context, bytes, size);
    router->counters.beacons_sent++;
}

/* Routers that start together must not send together, so the first waits for a random time. */
void beacons_advance(struct spn_router *router)
{
    const struct link_host *host = &router->host;
    struct beacons *beacons = &router->beacons;

    if (!has_listeners(router)) {
        beacons->send_at = SPN_NEVER;
    } else if (beacons->send_at == SPN_NEVER) {
        beacons->send_at =
            host->now + host->driver.random(host->driver.context) % beacons_interval(router);
    } else if (host->now >= beacons->send_at) {
        send_beacon(router);
        beacons->send_at =
            host->now + (trace_is_running(router) ? TRACE_INTERVAL : beacons_interval(router));
    }
}

/* Receiving */

struct beacon_source *beacons_find(const struct spn_router *router, spn_node node)
{
    struct beacon_source *sources = router->beacons.sources.items;
    const uint32_t count = router->beacons.sources.count;
    const uint32_t index = BISECT(i, count, sources[i].node < node);

    return index < count && sources[index].node == node ? &sources[index] : NULL;
}

static void note_repeat(struct spn_router *router, spn_node node)
{
    struct beacons *beacons = &router->beacons;
    const spn_time now = router->host.now, pause = LOOP_INTERVALS * beacons_interval(router);

    beacons->repeats =
        now - beacons->repeated_at < pause ? MIN(beacons->repeats + 1, LOOP_REPEATS) : 1;
    beacons->repeated_at = now;
    router->counters.beacons_repeated++;
    if (router->alarms[SPN_ALARM_LOOP].until) /* a new text would be a new report */
        router->alarms[SPN_ALARM_LOOP].until = now + pause;
    else if (beacons->repeats == LOOP_REPEATS)
        alarm_raise(router, SPN_ALARM_LOOP, pause,
                    "frames from %s %s; look for a cable or a switch that joins two routers "
                    "outside their ports",
                    records_label(router, spn_node_id(node)).text,
                    node == router->host.node ? "come back to it" : "arrive more than once");
}

static void take_beacon(struct spn_router *router, struct beacon_source *source,
                        const struct beacon *beacon)
{
    if (beacon->number == source->number) {
        note_repeat(router, source->node);
    } else if (beacon->number < source->number && beacon->is_signed) {
        router->counters.beacons_refused++;
    } else { /* without keys a lower number is taken, or one look-alike could block all others */
        source->number = beacon->number;
        source->heard_at = router->host.now;
        source->evidence = 0;
        router->counters.beacons_received++;
    }
}

void spn_router_receive_beacon(struct spn_router *router, const uint8_t *frame, size_t size,
                               spn_time now)
{
    struct beacon beacon;

    if (!beacons_are_enabled(router))
        return;
    router->host.now = now;
    if (!beacon_read(frame, size, &beacon)) {
        router->counters.beacons_refused++;
        return;
    }

    struct beacon_source *source = beacons_find(router, beacon.node);
    if (!source && beacon.node != router->host.node)
        return; /* of a router that is only just joining, or of another network */
    if (!auth_accepts_signature(&router->host.settings, beacon.covered, beacon.signature)) {
        router->counters.beacons_refused++;
        if (source)
            source->refused_at = now;
    } else if (source) {
        take_beacon(router, source, &beacon);
    } else if (beacon.number == router->beacons.number) {
        note_repeat(router, beacon.node);
    } else {
        router->counters.beacons_refused++;
    }
}

/* Whose beacons should come, and by which port */

static spn_port port_of(const struct spn_router *router, const struct spn_link *link)
{
    PORTSET_EACH (number, &router->forwarding.plan.branches) {
        const struct spn_link *own = &router->ports[number]->snapshot;

        if (link && own->neighbor == link->neighbor && own->tag == link->tag)
            return number;
    }
    return SPN_PORT_NONE;
}

/* Per-source trees go by id, so they carry the frames of only one of two twins. */
static spn_port route_of(const struct spn_router *router, spn_node node)
{
    const spn_id id = spn_node_id(node);
    const struct spn_route *route = spn_plan_route(&router->forwarding.plan, id);

    if (!route || route->in == SPN_PORT_LOCAL ||
        (router->alarms[SPN_ALARM_DUPLICATE_ID].until &&
         topology_duplicate_id(&router->topology, id) == id))
        return SPN_PORT_NONE;
    return route->in;
}

void beacons_list_sources(struct spn_router *router)
{
    const struct spn_topology *topology = &router->topology;
    struct beacons *beacons = &router->beacons;

    if (epoch_id_compare(beacons->sources_epoch, router->epoch.id) == 0)
        return;

    const struct spn_link **ways =
        router_tree(router) == SPN_TREE_MST
            ? topology_first_links(&router->epoch.pool, topology, router->host.node)
            : NULL;
    __typeof__(beacons->sources) listed = {0};
    VEC_RESERVE(&router->pool, &listed, topology->site_count);
    for (uint32_t i = 0; i < topology->site_count; i++) {
        const spn_node node = topology->sites[i].node;
        const struct beacon_source *known = beacons_find(router, node);
        const spn_port upstream = ways ? port_of(router, ways[i]) : route_of(router, node);
        struct beacon_source source =
            known ? *known : (struct beacon_source){.node = node, .listed_at = router->host.now};

        if (source.upstream != upstream)
            source.evidence = 0;
        source.upstream = upstream;
        if (node != router->host.node)
            listed.items[listed.count++] = source;
    }
    pool_release(&router->epoch.pool, ways);
    VEC_RELEASE(&router->pool, &beacons->sources);
    beacons->sources = listed;
    beacons->sources_epoch = router->epoch.id;
    trace_look_again(router);
}
