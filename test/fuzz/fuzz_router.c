/*
 * Whole routers, beside a faulty one. The input is a script: the faulty router's frames are altered
 * in flight, it sends arbitrary messages, reports and beacons, and links come and go. Once it is
 * cut off, the others must settle on a tree as if it had never been there.
 */
#include "lib/router/router.h"
#include "lib/sim/sim.h"
#include "lib/wire/beacon.h"
#include "test/fuzz/fuzz.h"
#include "test/support/shapes.h"

#define NETWORK "1-2:1 1-3:5/2 2-3:2 3-4:3/7 4-2:3 1-2:4"

enum {
    FAULTY = 0,
    MAX_ACTIONS = 48,
    MAX_MEMORY = 1 << 20, /* for a few kilobytes of input */
};

enum action {
    ACTION_WAIT,
    ACTION_ALTER,
    ACTION_SEND,
    ACTION_SEND_IN_STEP,
    ACTION_CARRIER,
    ACTION_RESTART,
    ACTION_REPORT,
    ACTION_BEACON,
    ACTION_ANSWER,
    ACTION_COUNT,
};

struct fuzz_case {
    struct sim *sim;
    struct reader script;
    /* The faulty router's frame after `skip` more gets `patch` at `offset`. */
    uint32_t skip, offset;
    struct reader patch;
};

/* The faulty router's cables lose everything, so only what is passed on here arrives. */
static void relay(void *context, struct graph_arc arc, const uint8_t *frame, size_t size)
{
    struct fuzz_case *fuzz = context;
    uint8_t copy[SPN_MAX_FRAME];

    if (sim_graph(fuzz->sim)->links.items[arc.link].end[arc.from] != FAULTY)
        return;
    memcpy(copy, frame, size);
    if (fuzz->skip-- == 0)
        for (size_t at = fuzz->offset % size; fuzz->patch.left && at < size; at++)
            copy[at] = read_u8(&fuzz->patch);
    sim_inject(fuzz->sim, arc, copy, size);
}

static struct reader read_some(struct reader *script)
{
    const uint8_t wanted = read_u8(script);

    return read_part(script, MIN(wanted, script->left));
}

static struct spn_router *faulty_router(const struct fuzz_case *fuzz)
{
    return (struct spn_router *)sim_router(fuzz->sim, FAULTY);
}

/* No script would guess one. */
static spn_node node_of(const struct fuzz_case *fuzz, uint8_t router)
{
    return sim_router(fuzz->sim, router % sim_graph(fuzz->sim)->routers.count)->host.node;
}

static void send_message(struct fuzz_case *fuzz, bool in_step)
{
    struct spn_router *faulty = faulty_router(fuzz);
    struct router_port *port = faulty->ports[read_u8(&fuzz->script) % faulty->port_count];
    const uint8_t type = read_u8(&fuzz->script) % 16;
    const struct reader body = read_some(&fuzz->script);

    write_bytes(in_step ? steps_draft(faulty, type) : router_draft(faulty), body.next, body.left);
    router_send(faulty, port, in_step ? MESSAGE_STEP : type);
    router_transmit(faulty);
}

static void flood_with_tail(struct fuzz_case *fuzz, enum message_type type)
{
    struct spn_router *faulty = faulty_router(fuzz);
    const struct reader tail = read_some(&fuzz->script);

    write_bytes(&faulty->draft, tail.next, tail.left);
    router_flood(faulty, NULL, type);
    router_transmit(faulty);
}

static void send_report(struct fuzz_case *fuzz, spn_node node)
{
    const struct record_message record = {.number = read_u8(&fuzz->script), .node = node};

    record_message_write(router_draft(faulty_router(fuzz)), &record);
    flood_with_tail(fuzz, MESSAGE_RECORD);
}

/* The script gives the number of the beacon that the faulty router claims to have had. */
static void send_answer(struct fuzz_case *fuzz, spn_node node)
{
    struct writer *answer = router_draft(faulty_router(fuzz));

    write_u64(answer, read_u8(&fuzz->script));
    write_u32(answer, 1);
    write_u64(answer, node);
    flood_with_tail(fuzz, MESSAGE_ANSWER);
}

/* From a host behind a healthy router, since the faulty one's cables lose all data. */
static void send_beacon(struct fuzz_case *fuzz, spn_node node)
{
    const struct beacon beacon = {.node = node, .number = (int8_t)read_u8(&fuzz->script)};
    uint8_t bytes[SPN_MAX_BEACON];

    sim_send_data(fuzz->sim, FAULTY + 1, bytes,
                  beacon_write(&beacon, (uint8_t[SPN_MAC_SIZE]){2}, bytes));
}

static void act(struct fuzz_case *fuzz)
{
    const enum action kind = read_u8(&fuzz->script) % ACTION_COUNT;
    const uint8_t amount = read_u8(&fuzz->script);

    if (kind == ACTION_WAIT) {
        sim_advance(fuzz->sim, (spn_time)amount * amount * 4);
    } else if (kind == ACTION_ALTER) {
        fuzz->skip = amount % 64;
        fuzz->offset = read_u8(&fuzz->script);
        fuzz->patch = read_some(&fuzz->script);
    } else if (kind == ACTION_CARRIER) {
        sim_set_carrier(fuzz->sim, amount / 2 % sim_graph(fuzz->sim)->links.count, amount % 2);
    } else if (kind == ACTION_RESTART) {
        sim_halt(fuzz->sim, 1, amount % (SIM_GRACEFUL + 1));
        sim_start(fuzz->sim, 1);
    } else if (kind == ACTION_REPORT) {
        send_report(fuzz, node_of(fuzz, amount));
    } else if (kind == ACTION_BEACON) {
        send_beacon(fuzz, node_of(fuzz, amount));
    } else if (kind == ACTION_ANSWER) {
        send_answer(fuzz, node_of(fuzz, amount));
    } else {
        send_message(fuzz, kind == ACTION_SEND_IN_STEP);
    }
}

/* As an operator would, on each router. */
static void read_reports(const struct sim *sim)
{
    const uint32_t count = sim_graph(sim)->routers.count;
    struct spn_report_item item;

    for (uint32_t i = 0; i < count * count; i++) {
        const struct spn_router *reader = sim_router(sim, i / count);

        for (size_t cursor = 0;
             spn_router_report(reader, graph_router_id(i % count), &cursor, &item);)
            REQUIRE(strlen(item.text) < sizeof(item.text));
        spn_router_reached(reader, graph_router_id(i % count));
    }
}

static void check_recovery(struct sim *sim)
{
    const struct graph *graph = sim_graph(sim);

    for (uint32_t link = 0; link < graph->links.count; link++)
        sim_set_carrier(sim, link, graph->links.items[link].end[0] != FAULTY);
    REQUIRE(sim_settle(sim, 60 * SPN_SECOND));
    for (uint32_t router = 1; router < graph->routers.count; router++) {
        const struct sim_reach reach = sim_broadcast(sim, router);

        for (uint32_t other = 1; other < graph->routers.count; other++)
            REQUIRE(reach.copies[other] == 1);
    }
    REQUIRE(sim_stats(sim).peak_memory < MAX_MEMORY);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct fuzz_case fuzz = {.script = reader_of(data, size), .skip = UINT32_MAX};
    struct graph *graph = shape_parse(NETWORK);
    struct sim_options options = {
        .settings = spn_default_settings(),
        .delay = 100,
        .beacons = true,
        .observer = {.context = &fuzz, .frame = relay},
    };

    options.settings.algorithm = read_u8(&fuzz.script) % SPN_ALGORITHM_COUNT;
    fuzz.sim = sim_new(graph, &options);
    VEC_EACH (arc, &graph->routers.items[FAULTY].ports)
        sim_set_noise(fuzz.sim, *arc, (struct sim_noise){.loss_percent = 100});
    sim_advance(fuzz.sim, SPN_MS);
    for (uint32_t actions = 0; fuzz.script.left && actions < MAX_ACTIONS; actions++)
        act(&fuzz);
    sim_advance(fuzz.sim, 50 * SPN_MS);
    read_reports(fuzz.sim);
    check_recovery(fuzz.sim);
    sim_free(fuzz.sim);
    graph_free(graph);
    return 0;
}
