/* Where the fast path sends data frames, and why it drops them. */
#include <rte_ip.h>

#include "lib/base/portset.h"
#include "lib/base/rng.h"
#include "test/dataplane/fixture.h"

enum {
    HEADER = 50,
    SMALL = 80,
    FAR = 0x0a000063,
    SOURCES = 1000,
};

static const struct fixture_settings one_worker = {FORWARDER_DPDK, .workers = 1, .queues = 1};
static const struct fixture_settings shared_queues = {FORWARDER_DPDK, .workers = 3, .queues = 1};
static const struct fixture_settings own_queues = {FORWARDER_DPDK, .workers = 2, .queues = 2};
static const struct fixture_settings busy = {FORWARDER_DPDK, .workers = 1, .queues = 1,
                                             .busy_poll = true};

static void expect_drop(struct fixture *fixture, spn_port port, struct rte_mbuf *frame,
                        const char *cause)
{
    const uint64_t before = fixture_counter(fixture, port, cause);

    cable_put(port == SPN_PORT_LOCAL ? &fixture->local : &fixture->ports[port], 0, frame);
    AWAIT(fixture_counter(fixture, port, cause) == before + 1);
}

static void expect_silence(struct fixture *fixture)
{
    fixture_open(fixture, 0); /* returns once the workers have finished with what they hold */
    for (size_t i = 0; i < FIXTURE_PORTS; i++)
        assert_int_equal(cable_drain(&fixture->ports[i]), 0);
    assert_int_equal(cable_drain(&fixture->local), 0);
}

static void ports_start_closed(void **state)
{
    struct fixture *fixture = *state;

    expect_drop(fixture, 0, data_frame(FAR, SMALL, 1), "drop_closed");
    expect_drop(fixture, SPN_PORT_LOCAL, control_frame(1), "local_drop_closed");
    expect_silence(fixture);
}

static void a_shared_tree_floods_one_buffer(void **state)
{
    struct fixture *fixture = *state;
    struct rte_mbuf *frame = data_frame(FAR, SMALL, 7);

    fixture_open(fixture, 0x7);
    cable_put(&fixture->ports[0], 0, frame);

    struct rte_mbuf *local = cable_take(&fixture->local);
    assert_ptr_equal(cable_take(&fixture->ports[1]), frame);
    assert_ptr_equal(cable_take(&fixture->ports[2]), frame);
    assert_int_equal(rte_mbuf_refcnt_read(frame), 3);
    assert_int_equal(frame->pkt_len, SMALL);
    assert_int_equal(local->pkt_len, SMALL - HEADER);
    assert_ptr_equal(frame_bytes(local), frame_bytes(frame) + HEADER);
    rte_pktmbuf_free_bulk((struct rte_mbuf *[]){frame, frame, local}, 3);

    expect_drop(fixture, 3, data_frame(FAR, SMALL, 8), "drop_closed");
    expect_silence(fixture);
}

static void a_source_has_one_way_in(void **state)
{
    struct fixture *fixture = *state;
    struct spn_route routes[] = {
        {.source = FIXTURE_ROUTER, .in = SPN_PORT_LOCAL, .out.words = {0x1}},
        {.source = FAR, .in = 0, .out.words = {0x4}},
        {.source = FAR + 1, .in = 1},
        {.source = FAR + 2, .in = SPN_PORT_NONE, .out.words = {0x4}},
    };

    fixture_install(fixture, &(struct spn_plan){.routes = routes, .route_count = COUNT_OF(routes)});
    expect_drop(fixture, 1, data_frame(FAR, SMALL, 1), "drop_wrong_port");
    expect_drop(fixture, 0, data_frame(FIXTURE_ROUTER, SMALL, 1), "drop_wrong_port");
    expect_drop(fixture, 0, data_frame(FAR + 2, SMALL, 1), "drop_wrong_port");
    expect_drop(fixture, 0, data_frame(FAR + 3, SMALL, 1), "drop_unknown_source");
    expect_drop(fixture, 0, data_frame(0, SMALL, 1), "drop_unknown_source");
    expect_drop(fixture, 2, data_frame(FAR, SMALL, 1), "drop_closed");
    expect_silence(fixture);
}

static void draw_routes(struct spn_route routes[SOURCES])
{
    struct rng rng = {.state = 1};
    spn_id source = FIXTURE_ROUTER;

    for (size_t i = 0; i < SOURCES; i++) {
        source += 1 + (spn_id)rng_below(&rng, 1000000);
        routes[i] = (struct spn_route){.source = source,
                                       .in = (spn_port)rng_below(&rng, FIXTURE_PORTS),
                                       .out.words = {rng_below(&rng, 1 << FIXTURE_PORTS)}};
        portset_remove(&routes[i].out, routes[i].in);
    }
}

/* Takes the frames due on a port, and checks that it is one from each source that goes there. */
static void expect_share(struct fixture *fixture, const struct spn_route routes[SOURCES],
                         spn_port port)
{
    bool seen[SOURCES] = {0};

    for (size_t i = 0; i < SOURCES; i++) {
        if (!spn_portset_has(&routes[i].out, port))
            continue;

        struct rte_mbuf *frame = cable_take(&fixture->ports[port]);
        const size_t number = frame->data_len - SMALL;
        assert_true(spn_portset_has(&routes[number].out, port) && !seen[number]);
        seen[number] = true;
        rte_pktmbuf_free(frame);
    }
}

/* Scattered ids collide in the table, and each burst mixes frames with different ways out. */
static void each_source_follows_its_own_tree(void **state)
{
    static struct spn_route routes[SOURCES];
    struct fixture *fixture = *state;

    draw_routes(routes);
    fixture_install(fixture, &(struct spn_plan){.routes = routes, .route_count = SOURCES});
    for (uint16_t i = 0; i < (uint16_t)SOURCES; i++) {
        struct cable *in = &fixture->ports[routes[i].in];

        cable_put(in, i % in->nic.rx_queues, data_frame(routes[i].source, SMALL + i, 0));
    }
    for (spn_port port = 0; port < (spn_port)FIXTURE_PORTS; port++)
        expect_share(fixture, routes, port);
    for (size_t i = 0; i < SOURCES; i++)
        rte_pktmbuf_free(cable_take(&fixture->local));
    expect_silence(fixture);
}

static void what_is_not_data_is_dropped(void **state)
{
    /* The ethertype, IP's version, fragment offset, protocol and group, the UDP port and the VNI */
    static const size_t checked[] = {12, 13, 14, 21, 23, 30, 31, 32, 33, 36, 37, 46, 47, 48};
    struct fixture *fixture = *state;

    fixture_open(fixture, 0x3);
    for (size_t i = 0; i < COUNT_OF(checked); i++) {
        struct rte_mbuf *frame = data_frame(FAR, SMALL, 1);

        frame_bytes(frame)[checked[i]] ^= 1;
        expect_drop(fixture, 0, frame, "drop_not_data");
    }
    expect_drop(fixture, 0, data_frame(FAR, 1, 1), "drop_not_data");
    expect_drop(fixture, 0, data_frame(FAR, HEADER + 13, 1), "drop_not_data");
    expect_drop(fixture, 0, data_frame(FAR, FIXTURE_MTU + 19, 1), "drop_too_long");
    expect_drop(fixture, SPN_PORT_LOCAL, data_frame(FAR, FIXTURE_MTU + 19 - HEADER, 1),
                "local_drop_too_long");
    expect_silence(fixture);
}

/* Even a frame that looks like one of a daemon. */
static void local_frames_leave_wrapped(void **state)
{
    struct fixture *fixture = *state;
    struct rte_mbuf *model = data_frame(FIXTURE_ROUTER, SMALL, 0), *inner = control_frame(5);
    const uint16_t inner_size = inner->data_len;

    fixture_open(fixture, 0x2);
    cable_put(&fixture->local, 0, inner);

    struct rte_mbuf *frame = cable_take(&fixture->ports[1]);
    const uint8_t *bytes = frame_bytes(frame);
    assert_int_equal(frame->pkt_len, HEADER + inner_size);
    assert_memory_equal(bytes, frame_bytes(model), 6);
    assert_memory_equal(bytes + 12, frame_bytes(model) + 12, 4);
    assert_int_equal(bytes[16] << 8 | bytes[17], 36 + inner_size);
    assert_memory_equal(bytes + 18, frame_bytes(model) + 18, 6);
    assert_int_equal(rte_raw_cksum(bytes + 14, 20), 0xffff);
    assert_memory_equal(bytes + 26, frame_bytes(model) + 26, 8);
    assert_memory_equal(bytes + 36, frame_bytes(model) + 36, 2);
    assert_int_equal(bytes[38] << 8 | bytes[39], 16 + inner_size);
    assert_memory_equal(bytes + 40, frame_bytes(model) + 40, 10);
    assert_int_equal(frame_mark(frame), 5);
    rte_pktmbuf_free_bulk((struct rte_mbuf *[]){frame, model}, 2);
    expect_silence(fixture);
}

static void local_delivery_keeps_the_order(void **state)
{
    struct fixture *fixture = *state;

    fixture_open(fixture, 0x1);
    /* Bursts of every size: the small ones are delivered by the worker, the others by a thread. */
    for (uint16_t sent = 0, burst = 1; burst <= 40; burst++) {
        for (uint16_t i = 0; i < burst; i++)
            cable_put(&fixture->ports[0], 0, data_frame(FAR, SMALL + sent++, 0));
        AWAIT(rte_ring_empty(fixture->ports[0].in[0]));
    }
    for (uint32_t i = 0; i < 40 * 41 / 2; i++) {
        struct rte_mbuf *frame = cable_take(&fixture->local);

        assert_int_equal(frame->pkt_len, SMALL - HEADER + i);
        rte_pktmbuf_free(frame);
    }
}

static void a_full_or_absent_port_holds_up_no_other(void **state)
{
    struct fixture *fixture = *state;

    fastpath_detach(fixture->fastpath, 3);
    fastpath_detach(fixture->fastpath, SPN_PORT_LOCAL);
    while (!rte_ring_full(fixture->ports[2].out[0]))
        rte_ring_enqueue(fixture->ports[2].out[0], control_frame(0));
    fixture_open(fixture, 0xf);
    cable_put(&fixture->ports[0], 0, data_frame(FAR, SMALL, 1));
    rte_pktmbuf_free(cable_take(&fixture->ports[1]));
    AWAIT(fixture_counter(fixture, 2, "drop_send_full") == 1);
    AWAIT(fixture_counter(fixture, 3, "drop_absent") == 1);
    assert_int_equal(fixture_counter(fixture, SPN_PORT_LOCAL, "local_drop_absent"), 1);

    fixture_attach(fixture, 3);
    expect_drop(fixture, 3, data_frame(FAR, SMALL, 2), "drop_closed");
    fixture_open(fixture, 0xf);
    cable_put(&fixture->ports[0], 0, data_frame(FAR, SMALL, 2));
    rte_pktmbuf_free(cable_take(&fixture->ports[3]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(ports_start_closed, one_worker),
        FIXTURE_TEST(a_shared_tree_floods_one_buffer, one_worker),
        FIXTURE_TEST(a_shared_tree_floods_one_buffer, busy),
        FIXTURE_TEST(a_source_has_one_way_in, one_worker),
        FIXTURE_TEST(each_source_follows_its_own_tree, one_worker),
        FIXTURE_TEST(each_source_follows_its_own_tree, shared_queues),
        FIXTURE_TEST(each_source_follows_its_own_tree, own_queues),
        FIXTURE_TEST(what_is_not_data_is_dropped, one_worker),
        FIXTURE_TEST(local_frames_leave_wrapped, one_worker),
        FIXTURE_TEST(local_delivery_keeps_the_order, one_worker),
        FIXTURE_TEST(a_full_or_absent_port_holds_up_no_other, one_worker),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
