/*
 * What the simulator cannot do to an election: a driver that loses claims, or blocks in the middle
 * of a pass. Two routers with no link have an access port each, on one segment.
 */
#include "lib/router/router.h"
#include "test/support/unit.h"

#define DEAD (350 * SPN_MS)

enum {
    QUEUE_SIZE = 64,
};

static struct party {
    struct spn_router *router;
    bool open, blocked;
    spn_time block_in_install; /* for so long, once */
    uint16_t vlan;
    uint32_t open_count; /* of all its ports, though only the first is on the segment */

    struct {
        size_t size;
        uint8_t bytes[SPN_MAX_CLAIM];
    } queue[QUEUE_SIZE];
    uint32_t queued;
} better, lesser;

static spn_time now;
static bool both_were_open;

static void step(struct party *party)
{
    if (party->blocked)
        return;
    for (uint32_t i = 0; i < party->queued; i++)
        spn_router_receive_claim(party->router, 0, party->queue[i].bytes, party->queue[i].size,
                                 now);
    party->queued = 0;
    spn_router_run(party->router, now);
}

static void advance(spn_time duration)
{
    for (const spn_time end = now + duration; now < end; now += SPN_MS) {
        step(&better);
        step(&lesser);
    }
}

static void send_nothing(void *context, spn_port port, const uint8_t *frame, size_t size)
{
    (void)context, (void)port, (void)frame, (void)size;
}

static int install(void *context, const struct spn_plan *plan)
{
    struct party *party = context;
    const spn_time end = now + party->block_in_install;

    (void)plan;
    party->block_in_install = 0;
    for (party->blocked = true; now < end; spn_router_keepalive(party->router, now))
        advance(25 * SPN_MS);
    party->blocked = false;
    return 0;
}

static uint64_t draw(void *context)
{
    (void)context;
    return 1;
}

static void send_claim(void *context, spn_access port, const uint8_t *frame, size_t size)
{
    struct party *other = context == &better ? &lesser : &better;

    if (port != 0)
        return;
    assert_in_range(other->queued, 0, QUEUE_SIZE - 1);
    other->queue[other->queued].size = size;
    memcpy(other->queue[other->queued++].bytes, frame, size);
}

static int set_access(void *context, spn_access port, bool open)
{
    struct party *party = context;

    party->open_count += open;
    if (port == 0)
        party->open = open;
    both_were_open |= better.open && lesser.open;
    return 0;
}

static void set_port(const struct party *party, spn_access port, bool drained)
{
    struct spn_access_settings settings = {
        .priority = party == &better,
        .drained = drained,
        .present = true,
        .carrier = true,
        .vlan = party->vlan,
    };

    snprintf(settings.name, sizeof(settings.name), "lan%u", port);
    assert_int_equal(spn_router_set_access(party->router, port, &settings, now), 0);
}

static void start(struct party *party, spn_id id)
{
    const struct spn_driver driver = {.context = party,
                                      .send = send_nothing,
                                      .install = install,
                                      .random = draw,
                                      .claim = send_claim,
                                      .set_access = set_access};
    struct spn_settings settings = spn_default_settings();

    settings.id = id;
    settings.key_count = 1;
    *party = (struct party){.router = spn_router_new(&settings, &driver, now)};
    set_port(party, 0, false);
}

static int set_up(void **state)
{
    (void)state;
    now = SPN_SECOND;
    both_were_open = false;
    start(&better, 1);
    start(&lesser, 2);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    spn_router_free(better.router);
    spn_router_free(lesser.router);
    return 0;
}

static void block_next_pass(struct party *party, spn_time duration)
{
    party->block_in_install = duration;
    party->router->forwarding.confirmed = false;
}

static void a_port_that_loses_claims_lets_another_open(void **state)
{
    (void)state;
    for (const spn_time end = now + 3 * DEAD; now < end; advance(10 * SPN_MS))
        spn_router_miss_claims(better.router, SPN_ACCESS_INSIDE, now);
    assert_true(lesser.open);
    assert_int_equal(lesser.open_count, 1);
    advance(2 * DEAD);
    assert_true(better.open && !both_were_open);
}

static void a_port_polls_again_if_the_pass_that_would_open_it_blocks(void **state)
{
    const struct access_port *port = access_find(&better.router->access, 0);

    (void)state;
    while (port->polls < 8 || now < port->due_at)
        advance(SPN_MS);
    block_next_pass(&better, 2 * DEAD);
    advance(4 * DEAD);
    assert_int_equal(lesser.open_count, 1);
    assert_true(better.open && !both_were_open);
}

static void a_short_block_puts_no_port_in_doubt(void **state)
{
    (void)state;
    advance(2 * DEAD);
    set_port(&better, 0, false);
    block_next_pass(&better, 25 * SPN_MS);
    step(&better);
    assert_true(better.open);
    assert_false(spn_router_access_status(better.router, 0).settling);
}

static void many_ports_open_over_many_passes(void **state)
{
    (void)state;
    for (spn_access port = 1; port < 500; port++)
        set_port(&better, port, false);
    while (!better.open_count)
        advance(SPN_MS);
    assert_in_range(better.open_count, 1, 50);
    advance(DEAD / 4);
    assert_int_equal(better.open_count, 500);
}

static void a_drain_settles_only_once_the_port_could_yield(void **state)
{
    (void)state;
    advance(2 * DEAD);
    better.router->lifecycle = LIFECYCLE_HANDED_OVER; /* it knows its piece no better in an epoch */
    set_port(&better, 0, true);
    advance(3 * DEAD);
    assert_true(better.open && spn_router_access_status(better.router, 0).settling);
    better.router->lifecycle = LIFECYCLE_RUNNING;
    advance(DEAD);
    assert_true(lesser.open && !both_were_open);
}

/* A standby's polls, and so its cookies, reach every host. */
static void a_cookie_is_no_signature(void **state)
{
    uint8_t bytes[SPN_MAX_CLAIM];
    struct claim claim;

    (void)state;
    set_port(&better, 1, false);
    advance(2 * DEAD);
    spn_router_keepalive(better.router, now);
    assert_true(claim_read(lesser.queue[0].bytes, lesser.queue[0].size, 0x88b5, &claim));
    claim.is_signed = false;
    spn_router_receive_claim(better.router, 1, bytes, claim_write(&claim, 0x88b5, bytes), now);
    step(&better);
    assert_true(spn_router_access_status(better.router, 1).forwarding);
}

static void a_relief_counts_once_and_only_with_the_cookie(void **state)
{
    struct access_port *port = access_find(&better.router->access, 0);
    struct relieved_entry relieved = {.node = better.router->host.node};

    (void)state;
    advance(2 * DEAD);
    relieved.quoted = claims_quote(access_find(&lesser.router->access, 0)->incumbent.cookie);
    relieved.quoted.token++;
    takeover_note_relief(better.router, relieved);
    assert_false(port->superseded);
    relieved.quoted.token--;
    takeover_note_relief(better.router, relieved);
    assert_true(port->superseded);
    port->superseded = false;
    takeover_note_relief(better.router, relieved);
    assert_false(port->superseded);
}

static void ports_of_different_vlans_do_not_compete(void **state)
{
    static const struct {
        uint16_t better, lesser;
        bool compete;
    } cases[] = {
        {10, 20, false},
        {10, 10, true},
        {SPN_VLAN_NONE, 0, false},
        {0, 10, true},
        {SPN_VLAN_NONE, SPN_VLAN_NONE, false},
        {10, 0, true},
    };

    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        better.vlan = cases[i].better;
        lesser.vlan = cases[i].lesser;
        set_port(&better, 0, false);
        set_port(&lesser, 0, false);
        advance(4 * DEAD);
        assert_true(better.open);
        assert_int_equal(lesser.open, !cases[i].compete);
    }
}

#define ELECTION_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        ELECTION_TEST(a_port_that_loses_claims_lets_another_open),
        ELECTION_TEST(a_port_polls_again_if_the_pass_that_would_open_it_blocks),
        ELECTION_TEST(a_short_block_puts_no_port_in_doubt),
        ELECTION_TEST(many_ports_open_over_many_passes),
        ELECTION_TEST(a_drain_settles_only_once_the_port_could_yield),
        ELECTION_TEST(a_cookie_is_no_signature),
        ELECTION_TEST(a_relief_counts_once_and_only_with_the_cookie),
        ELECTION_TEST(ports_of_different_vlans_do_not_compete),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
