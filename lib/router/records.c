/*
 * Facts that do not alter the trees, flooded under per-source numbers (Humblet and Soloway, 1987,
 * section 5, rules a to d). They start no epoch.
 *
 * Records are kept by configured id, so that a router that has rebooted supersedes its old one.
 * The paper never deletes a record. Here the topology says who is gone, and two additions cover a
 * record that is deleted just as its router returns: a router asks for those that it lacks, and
 * answers an old record with the newer one.
 *
 * An older router is sent only the beginning of a long record. That compares below the whole, so
 * the whole replaces it wherever it arrives by another way.
 */
#include <errno.h>

#include "lib/base/bisect.h"
#include "lib/router/router.h"

struct stored_record {
    struct record_message message;
    uint32_t size;
    uint8_t bytes[]; /* as its source wrote it, with any fields that this version does not know */
};

static spn_id source_of(const struct stored_record *record)
{
    return spn_node_id(record->message.node);
}

/* Where the record of `id` is, or would go. */
static uint32_t index_of(const struct spn_router *router, spn_id id)
{
    return BISECT(i, router->records.count, source_of(router->records.items[i]) < id);
}

static struct stored_record *find(const struct spn_router *router, spn_id id)
{
    const uint32_t index = index_of(router, id);

    if (index == router->records.count || source_of(router->records.items[index]) != id)
        return NULL;
    return router->records.items[index];
}

const struct record_message *records_find(const struct spn_router *router, spn_id id)
{
    const struct stored_record *record = find(router, id);

    return record ? &record->message : NULL;
}

const struct spn_record *spn_router_record(const struct spn_router *router, spn_id id)
{
    const struct record_message *message = records_find(router, id);

    return message ? &message->record : NULL;
}

struct router_label records_label(const struct spn_router *router, spn_id id)
{
    const struct spn_record *record = spn_router_record(router, id);

    return id_label(id, record ? record->name : NULL);
}

/* The number comes first and is big-endian, so bytes order by number and then by content. */
static int compare_to_stored(struct reader update, const struct stored_record *stored)
{
    const int order = memcmp(update.next, stored->bytes, MIN(update.left, stored->size));

    return order ? order : COMPARE(update.left, stored->size);
}

/* The bytes are known to make sense. */
static const struct stored_record *store(struct spn_router *router, spn_id id, struct reader bytes)
{
    const uint32_t index = index_of(router, id);
    struct stored_record *old = find(router, id);

    VEC_RESERVE(&router->pool, &router->records, 1);
    struct stored_record *record = pool_alloc(&router->pool, 1, sizeof(*record) + bytes.left);
    record->size = (uint32_t)bytes.left;
    memcpy(record->bytes, bytes.next, bytes.left);
    bytes.next = record->bytes;
    record_message_read(&bytes, &record->message);

    struct stored_record **slot = &router->records.items[index];
    if (!old)
        memmove(slot + 1, slot, (router->records.count++ - index) * sizeof(*slot));
    pool_release(&router->pool, old);
    return *slot = record;
}

static void send_record(struct spn_router *router, struct router_port *port,
                        const struct stored_record *record)
{
    const uint32_t limit =
        link_can(&port->link, SPN_CAPABILITY_HEALTH) ? RECORD_MAX_SIZE : RECORD_MAX_OLD_SIZE;

    write_bytes(router_draft(router), record->bytes, MIN(record->size, limit));
    router_send(router, port, MESSAGE_RECORD);
}

static void flood_record(struct spn_router *router, const struct router_port *except,
                         const struct stored_record *record)
{
    ROUTER_PORT_EACH (port, router)
        if (port != except)
            send_record(router, port, record);
}

/* This router's record as it would now be, still under its last number. */
static struct reader draft_own(struct spn_router *router)
{
    const struct stored_record *last = find(router, router->host.settings.id);
    struct record_message message = {.number = last ? last->message.number : 0,
                                     .node = router->host.node,
                                     .record.version = SPINNEY_VERSION};

    memcpy(message.record.name, router->host.settings.name, SPN_NAME_SIZE);
    record_message_write(router_draft(router), &message);
    report_write(router, &router->draft);
    return reader_of(router->draft.items, router->draft.count);
}

/* Rule a: the source increments its number, saves the record and sends it on all links. */
static void issue(struct spn_router *router, bool even_if_same)
{
    const spn_id id = router->host.settings.id;
    const struct reader own = draft_own(router);

    if (!even_if_same && compare_to_stored(own, find(router, id)) == 0)
        return;
    put_integer(router->draft.items, ++router->record_number, sizeof(router->record_number));
    flood_record(router, NULL, store(router, id, own));
    router->record_outdated = router->record_superseded = false;
    report_note_issue(router);
}

/*
 * Rule d: the source answers a greater record under its id with a greater one still. The paper does
 * so at once. Two live routers with one id would then never stop, so this waits for a topology that
 * shows no such twin.
 */
static bool may_supersede(const struct spn_router *router)
{
    const spn_id id = router->host.settings.id;

    return epoch_is_quiet(router) && topology_duplicate_id(&router->topology, id) != id;
}

void records_advance(struct spn_router *router)
{
    if (router->host.settings.skip_survey)
        return;
    if (router->record_outdated || (router->record_superseded && may_supersede(router)))
        issue(router, true);
    else if (report_is_due(router))
        issue(router, false);

    /* Rule b: the ends of a link that comes up exchange what they have stored. */
    ROUTER_PORT_EACH (port, router) {
        if (port->owed_records)
            VEC_EACH (record, &router->records)
                send_record(router, port, *record);
        port->owed_records = false;
    }
}

int records_receive(struct spn_router *router, struct router_port *port, struct reader *body)
{
    const struct reader update = *body;
    struct record_message message;

    if (!record_message_read(body, &message) ||
        (update.left > RECORD_MAX_OLD_SIZE && !link_can(&port->link, SPN_CAPABILITY_HEALTH)))
        return -EBADMSG;
    if (message.number >= NUMBER_LIMIT) /* an outdated name is not worth an adjacency */
        return 0;

    const struct stored_record *stored = find(router, spn_node_id(message.node));
    const int order = stored ? compare_to_stored(update, stored) : 1;
    if (order < 0) {
        send_record(router, port, stored);
    } else if (order > 0 && spn_node_id(message.node) == router->host.settings.id) { /* rule d */
        router->record_number = MAX(router->record_number, message.number);
        router->record_superseded = true;
    } else if (order > 0) { /* rule c: save it, and pass it to all other neighbours */
        if (!stored && router->records.count == 2 * SPN_MAX_ROUTERS)
            return -E2BIG;

        const bool is_news = stored && message.number > stored->message.number;
        takeover_note_record(router, stored ? &stored->message : NULL, &message);
        stored = store(router, spn_node_id(message.node), update);
        flood_record(router, port, stored);
        if (trace_asked_of(router, &stored->message))
            trace_look_again(router);
        if (is_news)
            report_note_record(router, &stored->message);
    }
    return 0;
}

int records_receive_ask(struct spn_router *router, struct router_port *port, struct reader *body)
{
    const struct stored_record *record = find(router, read_u32(body));

    if (body->failed)
        return -EBADMSG;
    if (record)
        send_record(router, port, record);
    return 0;
}

void records_reconcile(struct spn_router *router)
{
    const struct spn_topology *topology = &router->topology;
    uint32_t kept = 0;

    if (router->host.settings.skip_survey || !epoch_is_quiet(router))
        return;
    VEC_EACH (record, &router->records) {
        if (topology_has_id(topology, source_of(*record)) ||
            source_of(*record) == router->host.settings.id)
            router->records.items[kept++] = *record;
        else
            pool_release(&router->pool, *record);
    }
    router->records.count = kept;

    for (uint32_t i = 0; i < topology->site_count; i++) {
        const spn_id id = spn_node_id(topology->sites[i].node);

        if (!find(router, id)) {
            write_u32(router_draft(router), id);
            router_flood(router, NULL, MESSAGE_ASK);
        }
    }
}

void records_clear(struct spn_router *router)
{
    VEC_EACH (record, &router->records)
        pool_release(&router->pool, *record);
    VEC_RELEASE(&router->pool, &router->records);
    router->record_outdated = true;
}
