/*
 * Whole routers, beside one that lies. The input is a script: the liar's frames are altered on
 * their way, it says things of its own, and links come and go. Once it is cut off, the others must
 * settle on a tree as if it had never been there.
 */
#include "lib/router/router.h"
#include "lib/sim/sim.h"
#include "test/fuzz/fuzz.h"
#include "test/support/shapes.h"

#define NETWORK "1-2:1 1-3:5/2 2-3:2 3-4:3/7 4-2:3 1-2:4"

enum {
    LIAR = 0,
    MOST_ACTS = 48,
    MOST_MEMORY = 1 << 20, /* for a few kilobytes of lies */
};

enum act {
    ACT_WAIT,
    ACT_ALTER,
    ACT_SAY,
    ACT_SAY_IN_STEP,
    ACT_CARRIER,
    ACT_RESTART,
    ACT_COUNT,
};

struct play {
    struct sim *sim;
    struct reader script;
    /* The liar's frame after `skip` more gets `patch` at `offset`. */
    uint32_t skip, offset;
    struct reader patch;
};

/* The liar's cables lose everything, so only what is passed on here arrives. */
static void relay(void *context, struct graph_arc arc, const uint8_t *frame, size_t size)
{
    struct play *play = context;
    uint8_t copy[SPN_MAX_FRAME];

    if (sim_graph(play->sim)->links.items[arc.link].end[arc.from] != LIAR)
        return;
    memcpy(copy, frame, size);
    if (play->skip-- == 0)
        for (size_t at = play->offset % size; play->patch.left && at < size; at++)
            copy[at] = read_u8(&play->patch);
    sim_inject(play->sim, arc, copy, size);
}

static struct reader read_some(struct reader *script)
{
    const uint8_t wanted = read_u8(script);

    return read_part(script, MIN(wanted, script->left));
}

static void say(struct play *play, bool in_step)
{
    struct spn_router *liar = (struct spn_router *)sim_router(play->sim, LIAR);
    struct port *port = liar->ports[read_u8(&play->script) % liar->port_count];
    const uint8_t type = read_u8(&play->script) % 16;
    const struct reader body = read_some(&play->script);

    write_bytes(in_step ? steps_draft(liar, type) : router_draft(liar), body.next, body.left);
    router_send(liar, port, in_step ? MESSAGE_STEP : type);
    router_transmit(liar);
}

static void act(struct play *play)
{
    const enum act kind = read_u8(&play->script) % ACT_COUNT;
    const uint8_t amount = read_u8(&play->script);

    if (kind == ACT_WAIT) {
        sim_advance(play->sim, (spn_time)amount * amount * 4);
    } else if (kind == ACT_ALTER) {
        play->skip = amount % 64;
        play->offset = read_u8(&play->script);
        play->patch = read_some(&play->script);
    } else if (kind == ACT_CARRIER) {
        sim_set_carrier(play->sim, amount / 2 % sim_graph(play->sim)->links.count, amount % 2);
    } else if (kind == ACT_RESTART) {
        sim_halt(play->sim, 1, amount % (SIM_GRACEFUL + 1));
        sim_start(play->sim, 1);
    } else {
        say(play, kind == ACT_SAY_IN_STEP);
    }
}

static void check_recovery(struct sim *sim)
{
    const struct graph *graph = sim_graph(sim);

    for (uint32_t link = 0; link < graph->links.count; link++)
        sim_set_carrier(sim, link, graph->links.items[link].end[0] != LIAR);
    REQUIRE(sim_settle(sim, 60 * SPN_SECOND));
    for (uint32_t router = 1; router < graph->routers.count; router++) {
        const struct sim_reach reach = sim_broadcast(sim, router);

        for (uint32_t other = 1; other < graph->routers.count; other++)
            REQUIRE(reach.copies[other] == 1);
    }
    REQUIRE(sim_cost(sim).peak_memory < MOST_MEMORY);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct play play = {.script = reader_of(data, size), .skip = UINT32_MAX};
    struct graph *graph = shape_parse(NETWORK);
    struct sim_options options = {
        .settings = spn_default_settings(),
        .delay = 100,
        .observer = {.context = &play, .frame = relay},
    };

    options.settings.algorithm = read_u8(&play.script) % SPN_ALGORITHM_COUNT;
    play.sim = sim_new(graph, &options);
    VEC_EACH (arc, &graph->routers.items[LIAR].ports)
        sim_set_noise(play.sim, *arc, (struct sim_noise){.loss_percent = 100});
    sim_advance(play.sim, SPN_MS);
    for (uint32_t acts = 0; play.script.left && acts < MOST_ACTS; acts++)
        act(&play);
    sim_advance(play.sim, 50 * SPN_MS);
    check_recovery(play.sim);
    sim_free(play.sim);
    graph_free(graph);
    return 0;
}
