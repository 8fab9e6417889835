/*
 * Where frames stop. A router that misses a source's beacons asks the neighbour by which they
 * should come for the last number that it has had. Below the fault no neighbour has anything new.
 * Only the first router past it is told of beacons that it never got, so only that one raises the
 * alarm, and it knows the hop.
 *
 * Each such beacon is *evidence*. It weighs little where a healthy hop may lose frames too: a queue
 * has overflowed at either end, the link loses hellos, or the trees have changed. Silence alone is
 * weak evidence, used only where the neighbour cannot tell what it has had.
 */
#include <errno.h>
#include <stdio.h>

#include "lib/base/text.h"
#include "lib/router/router.h"

enum {
    EVIDENCE_ENOUGH = 60,
    EVIDENCE_MISSED = 15, /* a beacon that the neighbour has had */
    EVIDENCE_SILENCE = 3, /* a check without a beacon, if the neighbour cannot tell */
    EVIDENCE_EXCUSED = 1, /* either of those, on a hop with an excuse */
    LAPSE_INTERVALS = 4,  /* without new evidence, the old is void after so many */
};

static spn_time check_interval(const struct spn_router *router)
{
    return MAX(SPN_SECOND, beacons_interval(router) / 2);
}

/* Whether it was since about the last beacon of each source. */
static bool is_recent(const struct spn_router *router, spn_time time)
{
    return time && router->host.now - time <= beacons_interval(router) * 3 / 2;
}

/* The driver may have to ask the kernel, so many neighbours' queries share one reading. */
static uint64_t read_congestion(struct spn_router *router)
{
    const struct link_host *host = &router->host;
    struct beacons *beacons = &router->beacons;

    if (host->driver.congestion && host->now >= beacons->congestion_at + SPN_SECOND / 4) {
        const uint64_t drops = host->driver.congestion(host->driver.context);

        if (drops != beacons->congestion && is_recent(router, beacons->congestion_at))
            beacons->congested_at = host->now;
        beacons->congestion = drops;
        beacons->congestion_at = host->now;
    }
    return beacons->congestion;
}

static bool has_excuse(const struct spn_router *router, const struct router_port *port)
{
    return is_recent(router, port->hop.congested_at) ||
           is_recent(router, router->beacons.congested_at) ||
           is_recent(router, router->epoch.step_began) || loss_worst(&port->link.loss);
}

/* A hop that has an excuse, and passes some routers' frames on, is only losing the others'. */
static void add_evidence(const struct spn_router *router, const struct router_port *port,
                         struct beacon_source *source, uint32_t weight)
{
    if (!has_excuse(router, port))
        source->evidence += weight;
    else if (!port->hop.passes_transit)
        source->evidence += EVIDENCE_EXCUSED;
    else if (source->evidence < EVIDENCE_ENOUGH)
        source->evidence = 0;
    source->evidence = MIN(source->evidence, EVIDENCE_ENOUGH);
    source->evidence_at = router->host.now;
}

static bool is_expected(const struct spn_router *router, const struct beacon_source *source)
{
    const struct record_message *record = records_find(router, spn_node_id(source->node));

    return beacons_are_on(router) && record && record->node == source->node &&
           record->record.beacons;
}

static bool is_overdue(const struct spn_router *router, const struct router_port *port,
                       const struct beacon_source *source)
{
    return source->upstream == port->link.port &&
           !is_recent(router, MAX(source->heard_at, source->listed_at)) &&
           is_expected(router, source);
}

/* Asking */

static bool neighbor_can_tell(const struct spn_router *router, const struct router_port *port)
{
    const struct spn_record *record = spn_router_record(router, spn_node_id(port->link.peer.node));

    return link_can(&port->link, SPN_CAPABILITY_HEALTH) && record && record->beacons;
}

static void ask_neighbor(struct spn_router *router, struct router_port *port)
{
    const bool can_tell = neighbor_can_tell(router, port);
    uint32_t overdue = 0;

    port->hop.passes_transit = false;
    VEC_EACH (source, &router->beacons.sources) {
        overdue += is_overdue(router, port, source);
        port->hop.passes_transit |= source->upstream == port->link.port &&
                                    source->node != port->link.peer.node &&
                                    is_recent(router, source->heard_at);
    }
    if (!overdue)
        return;
    read_congestion(router);
    write_u32(router_draft(router), overdue);
    VEC_EACH (source, &router->beacons.sources) {
        if (!is_overdue(router, port, source))
            continue;
        write_u64(&router->draft, source->node);
        if (!can_tell && !report_shows_restart(router, spn_node_id(source->node)))
            add_evidence(router, port, source, EVIDENCE_SILENCE);
    }
    if (can_tell)
        router_send(router, port, MESSAGE_QUERY);
}

static uint64_t last_number(const struct spn_router *router, spn_node node)
{
    const struct beacon_source *source = beacons_find(router, node);

    if (node == router->host.node)
        return router->beacons.number;
    return source ? source->number : 0;
}

int data_path_receive_query(struct spn_router *router, struct router_port *port,
                            struct reader *body)
{
    const uint32_t count = read_count(body, sizeof(spn_node));

    if (body->failed)
        return -EBADMSG;
    if (count > SPN_MAX_ROUTERS)
        return -E2BIG;

    const uint64_t congestion = read_congestion(router);
    struct writer *answer = router_draft(router);
    write_u64(answer, congestion);
    write_u32(answer, count);
    for (uint32_t i = 0; i < count; i++) {
        const spn_node node = read_u64(body);

        write_u64(answer, node);
        write_u64(answer, last_number(router, node));
    }
    router_send(router, port, MESSAGE_ANSWER);
    return 0;
}

int data_path_receive_answer(struct spn_router *router, struct router_port *port,
                             struct reader *body)
{
    struct inbound_hop *hop = &port->hop;
    const uint64_t congestion = read_u64(body);
    const uint32_t count = read_count(body, sizeof(spn_node) + sizeof(uint64_t));

    if (body->failed)
        return -EBADMSG;
    if (congestion != hop->congestion && is_recent(router, hop->answered_at))
        hop->congested_at = router->host.now;
    hop->congestion = congestion;
    hop->answered_at = router->host.now;

    for (uint32_t i = 0; i < count; i++) {
        struct beacon_source *source = beacons_find(router, read_u64(body));
        const uint64_t number = read_u64(body);

        if (!source || !number || !is_overdue(router, port, source))
            continue;
        if (number != source->vouched && number != source->number)
            add_evidence(router, port, source, EVIDENCE_MISSED);
        source->vouched = number;
    }
    return 0;
}

/* Judging */

static void count_stopped(struct spn_router *router)
{
    const spn_time lapse = LAPSE_INTERVALS * beacons_interval(router);

    ROUTER_PORT_EACH (port, router)
        port->hop.stopped = 0;
    VEC_EACH (source, &router->beacons.sources) {
        struct router_port *port = router_find_port(router, source->upstream);

        if (!source->evidence)
            continue;
        if (!port || !port->link.up || !is_expected(router, source) ||
            router->host.now - source->evidence_at > lapse)
            source->evidence = 0;
        else if (source->evidence == EVIDENCE_ENOUGH &&
                 (port->hop.stopped++ == 0 || source->node == port->link.peer.node))
            port->hop.example = source->node;
    }
}

/* "r1", or "r1 and 2 other routers". */
static void describe_sources(const struct spn_router *router, const struct inbound_hop *hop,
                             char text[SPN_TEXT_SIZE])
{
    const int used =
        snprintf(text, SPN_TEXT_SIZE, "%s", records_label(router, spn_node_id(hop->example)).text);

    if (hop->stopped > 1)
        snprintf(text + used, SPN_TEXT_SIZE - used, " and %u other router%s", hop->stopped - 1,
                 hop->stopped == 2 ? "" : "s");
}

void data_path_describe(const struct spn_router *router, const struct router_port *port,
                        char text[SPN_TEXT_SIZE])
{
    const struct link *link = &port->link;
    const struct router_label here = records_label(router, router->host.settings.id);
    const struct router_label there = records_label(router, spn_node_id(link->peer.node));
    const struct beacon_source *example = beacons_find(router, port->hop.example);
    const struct beacon_source *neighbor = beacons_find(router, link->peer.node);
    char sources[SPN_TEXT_SIZE];

    describe_sources(router, &port->hop, sources);
    if (example && is_recent(router, example->refused_at))
        text_format(text, "%s has no key for the beacons from %s; give all routers the same keys",
                    here.text, sources);
    else if (!neighbor_can_tell(router, port))
        text_format(text,
                    "frames stop at %s or before it, on the way to %s, port %s: those from %s",
                    there.text, here.text, link->settings.name, sources);
    else if (neighbor && neighbor->upstream == link->port && is_recent(router, neighbor->heard_at))
        text_format(text, "%s does not pass on frames to %s, port %s: those from %s", there.text,
                    here.text, link->settings.name, sources);
    else
        text_format(text, "frames stop between %s and %s, port %s: those from %s", there.text,
                    here.text, link->settings.name, sources);
}

static void judge(struct spn_router *router)
{
    const struct router_port *worst = NULL;
    char text[SPN_TEXT_SIZE];

    count_stopped(router);
    ROUTER_PORT_EACH (port, router)
        if (port->hop.stopped > (worst ? worst->hop.stopped : 0))
            worst = port;
    if (!worst) {
        alarm_clear(router, SPN_ALARM_DATA_PATH);
        return;
    }
    data_path_describe(router, worst, text);
    alarm_raise(router, SPN_ALARM_DATA_PATH, SPN_NEVER, "%s", text);
}

/* Evidence is judged one check after it came, by when a beacon that was only late has arrived. */
void data_path_advance(struct spn_router *router)
{
    struct beacons *beacons = &router->beacons;
    const bool settled = epoch_is_settled(router);

    if (!beacons_are_enabled(router))
        return;
    if (settled)
        beacons_list_sources(router);
    if (router->host.now < beacons->check_at)
        return;
    beacons->check_at = router->host.now + check_interval(router);
    judge(router);
    ROUTER_PORT_EACH (port, router)
        if (settled && port->link.up)
            ask_neighbor(router, port);
}
