/* A simulated host that sends look-alikes of claims harms no segment but its own, and no tree. */
#include "lib/base/rng.h"
#include "lib/wire/claim.h"
#include "test/support/campus.h"

#define SPELL (2 * SPN_SECOND)

enum {
    LIAR = 0, /* the host */
    MAX_HEARD = 64,
};

struct heard_claim {
    size_t size;
    uint8_t bytes[SPN_MAX_CLAIM];
};

/* The liar's switch and two others each hang on routers 0 and 1. */
struct siege {
    struct campus *campus;
    struct sim *sim;
    uint16_t ethertype;
    struct uplink own, others[4];

    struct rng rng;
    struct heard_claim heard[MAX_HEARD];
    uint32_t heard_count, answers_left;
    void (*answer)(struct siege *siege, const struct heard_claim *heard);
};

static void on_host(struct campus *campus, uint32_t host, const uint8_t *frame, size_t size)
{
    struct siege *siege = campus->context;
    struct heard_claim *heard = &siege->heard[siege->heard_count % MAX_HEARD];
    struct claim claim;

    if (host != LIAR || !claim_read(frame, size, siege->ethertype, &claim))
        return;
    assert_in_range(size, 1, sizeof(heard->bytes));
    heard->size = size;
    memcpy(heard->bytes, frame, size);
    siege->heard_count++;
    if (siege->answers_left) {
        siege->answers_left--;
        siege->answer(siege, heard);
    }
}

/*
 * On the last switch a listed port outranks one that was added by hand. It asks for ever, and so
 * the liar sees the requests of another segment.
 */
static void siege_init(struct siege *siege, struct spn_settings settings)
{
    struct campus *campus = campus_new("ring:4", settings);
    const struct sim_place lans[] = {campus_add_switch(campus), campus_add_switch(campus),
                                     campus_add_switch(campus)};

    *siege = (struct siege){.campus = campus, .sim = campus->sim, .ethertype = settings.ethertype};
    campus->on_host = on_host;
    campus->context = siege;
    siege->own = campus_add_uplink(campus, 0, lans[0], SIM_LISTED, 2);
    campus_add_uplink(campus, 1, lans[0], SIM_LISTED, 1);
    siege->others[0] = campus_add_uplink(campus, 0, lans[1], SIM_LISTED, 2);
    siege->others[1] = campus_add_uplink(campus, 1, lans[1], SIM_LISTED, 1);
    siege->others[2] = campus_add_uplink(campus, 0, lans[2], SIM_GUARDED, 0);
    siege->others[3] = campus_add_uplink(campus, 1, lans[2], SIM_LISTED, 0);
}

static struct claim read_heard(const struct siege *siege, const struct heard_claim *heard)
{
    struct claim claim;

    assert_true(claim_read(heard->bytes, heard->size, siege->ethertype, &claim));
    return claim;
}

static void send_unsigned(const struct siege *siege, struct claim claim)
{
    uint8_t bytes[SPN_MAX_CLAIM];

    claim.is_signed = false;
    sim_host_send(siege->sim, LIAR, bytes, claim_write(&claim, siege->ethertype, bytes));
}

static const struct heard_claim *any_heard(struct siege *siege)
{
    return &siege->heard[rng_below(&siege->rng, MIN(siege->heard_count, (uint32_t)MAX_HEARD))];
}

static void reflect(struct siege *siege, const struct heard_claim *heard)
{
    sim_host_send(siege->sim, LIAR, heard->bytes, heard->size);
}

static void replay(struct siege *siege, const struct heard_claim *heard)
{
    (void)heard;
    reflect(siege, any_heard(siege));
}

static bool is_of_own_segment(const struct claim *claim)
{
    return claim->port == 0;
}

/* Its own port then stays open, and lets in all that it sends. */
static void reflect_others(struct siege *siege, const struct heard_claim *heard)
{
    const struct claim claim = read_heard(siege, heard);

    if (!is_of_own_segment(&claim))
        reflect(siege, heard);
}

/* As each port of the other segments, with each cookie that it has just seen. */
static void forge_returns(struct siege *siege, const struct heard_claim *heard)
{
    const struct claim seen = read_heard(siege, heard);
    struct claim forged = read_heard(siege, any_heard(siege));

    forged.kind = CLAIM_POLL;
    for (forged.port = 1; forged.port < 3; forged.port++) {
        forged.cookie = seen.cookie;
        send_unsigned(siege, forged);
        forged.cookie = seen.quoted;
        send_unsigned(siege, forged);
    }
}

/* Of any kind and rank, from a router that it has heard or from none. */
static void forge_anything(struct siege *siege, const struct heard_claim *heard)
{
    const struct claim seen = read_heard(siege, heard);
    struct claim forged = read_heard(siege, any_heard(siege));

    forged.kind = CLAIM_OPEN + rng_below(&siege->rng, CLAIM_HOSTS);
    forged.port = (spn_access)rng_below(&siege->rng, 3);
    forged.name[3] = (char)('1' + forged.port);
    forged.rank.priority = (uint16_t)rng_below(&siege->rng, 4);
    forged.quoted = seen.cookie;
    if (rng_percent(&siege->rng, 50))
        forged.node = rng_next(&siege->rng) | UINT64_C(1) << 63;
    send_unsigned(siege, forged);
}

static void assert_others_untouched(const struct siege *siege)
{
    for (size_t i = 0; i < COUNT_OF(siege->others); i++)
        if (campus_is_open(siege->campus, siege->others[i]) != (i % 2 == 0))
            fail_msg("a host changed a port of another segment");
}

/* Returns whether the liar's own port closed. */
static bool besiege(struct spn_settings settings, spn_time phase,
                    void (*answer)(struct siege *siege, const struct heard_claim *heard))
{
    struct siege siege;
    bool closed = false;

    siege_init(&siege, settings);
    campus_rest(siege.campus, phase);
    siege.rng.state = phase;
    siege.answer = answer;
    for (spn_time time = 0; time < SPELL; time += SPN_MS) {
        siege.answers_left = 2;
        sim_advance(siege.sim, SPN_MS);
        assert_others_untouched(&siege);
        closed |= !campus_is_open(siege.campus, siege.own);
    }
    siege.answers_left = 0;
    campus_settle(siege.campus);
    assert_others_untouched(&siege);
    assert_int_equal(siege.campus->events[SPN_EVENT_EPOCH], 0);
    campus_assert_no_loop(siege.campus);
    campus_free(siege.campus);
    return closed;
}

static struct spn_settings with_key(struct spn_settings settings)
{
    settings.key_count = 1;
    settings.keys[0] = (struct spn_key){{1, 2, 3}};
    return settings;
}

/* To the routers that is a loop, with or without keys. */
static void reflections_close_only_its_own_port(struct spn_settings settings, spn_time phase)
{
    assert_true(besiege(settings, phase, reflect));
    assert_true(besiege(with_key(settings), phase, reflect));
    assert_false(besiege(settings, phase, reflect_others));
    assert_false(besiege(with_key(settings), phase, reflect_others));
}

static void replays_close_no_other_port(struct spn_settings settings, spn_time phase)
{
    besiege(settings, phase, replay);
    besiege(with_key(settings), phase, replay);
}

static void forged_returns_close_no_port(struct spn_settings settings, spn_time phase)
{
    assert_false(besiege(settings, phase, forge_returns));
    assert_false(besiege(with_key(settings), phase, forge_returns));
}

static void forgeries_close_no_other_port(struct spn_settings settings, spn_time phase)
{
    besiege(settings, phase, forge_anything);
    besiege(with_key(settings), phase, forge_anything);
}

static void claim_to_be_open(struct siege *siege, const struct heard_claim *heard)
{
    struct claim forged = read_heard(siege, heard);

    forged.kind = CLAIM_OPEN;
    forged.node = UINT64_MAX;
    send_unsigned(siege, forged);
}

static void keys_stop_a_host_that_claims_to_be_open(struct spn_settings settings, spn_time phase)
{
    assert_true(besiege(settings, phase, claim_to_be_open));
    assert_false(besiege(with_key(settings), phase, claim_to_be_open));
}

/* What it sends no longer reaches a segment that has lost its forwarder. */
static void a_liar_does_not_delay_a_takeover(struct spn_settings settings, spn_time phase)
{
    struct siege siege;

    siege_init(&siege, settings);
    campus_rest(siege.campus, phase);
    siege.answer = reflect_others;
    siege.answers_left = UINT32_MAX;
    sim_advance(siege.sim, SPN_SECOND);
    sim_set_wire_carrier(siege.sim, siege.others[2].wire, false);
    for (spn_time time = 0; time < CAMPUS_DEAD + 100 * SPN_MS; time += SPN_MS) {
        reflect_others(&siege, any_heard(&siege));
        sim_advance(siege.sim, SPN_MS);
    }
    assert_true(campus_is_open(siege.campus, siege.others[3]));
    campus_free(siege.campus);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        CAMPUS_TEST(reflections_close_only_its_own_port),
        CAMPUS_TEST(replays_close_no_other_port),
        CAMPUS_TEST(forged_returns_close_no_port),
        CAMPUS_TEST(forgeries_close_no_other_port),
        CAMPUS_TEST(keys_stop_a_host_that_claims_to_be_open),
        CAMPUS_TEST(a_liar_does_not_delay_a_takeover),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
