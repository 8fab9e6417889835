/* Control frames under load, the promise that an install makes, and the relay to a TAP. */
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <rte_flow.h>

#include "test/dataplane/fixture.h"

enum {
    SMALL = 80,
    FAR = 0x0a000063,
};

static const struct fixture_settings one_worker = {FORWARDER_DPDK, .workers = 1, .queues = 1};
static const struct fixture_settings own_queues = {FORWARDER_DPDK, .workers = 2, .queues = 2};
static const struct fixture_settings spare_queue = {FORWARDER_DPDK, .workers = 1, .queues = 2};
static const struct fixture_settings relay = {FORWARDER_BRIDGE, .workers = 1, .queues = 1};

/* No device on a test machine can steer, so these two stand in for the driver of one that can. */
static enum {
    CANNOT_STEER,
    ONLY_PROMISES,
    STEERS_ONCE_SET_UP, /* as mlx5 does */
    STEERS,
} steering;

int rte_flow_validate(uint16_t port_id, const struct rte_flow_attr *attr,
                      const struct rte_flow_item pattern[], const struct rte_flow_action actions[],
                      struct rte_flow_error *error)
{
    const struct rte_flow_item_eth *ethernet = pattern[0].spec;
    const struct rte_flow_action_queue *queue = actions[0].conf;

    (void)port_id, (void)error;
    assert_true(attr->ingress);
    assert_int_equal(ntohs(ethernet->hdr.ether_type), FIXTURE_ETHERTYPE);
    assert_int_equal(queue->index, 1);
    if (steering == STEERS_ONCE_SET_UP)
        return -EINVAL;
    return steering == CANNOT_STEER ? -ENOSYS : 0;
}

struct rte_flow *rte_flow_create(uint16_t port_id, const struct rte_flow_attr *attr,
                                 const struct rte_flow_item pattern[],
                                 const struct rte_flow_action actions[],
                                 struct rte_flow_error *error)
{
    rte_flow_validate(port_id, attr, pattern, actions, error);
    return steering >= STEERS_ONCE_SET_UP ? (struct rte_flow *)&steering : NULL;
}

/* Leaves the worker of port 0 stuck with a frame for port 1. */
static void hold_worker(struct fixture *fixture)
{
    cable_trap(&fixture->ports[1]);
    fixture_open(fixture, 0x3);
    cable_put(&fixture->ports[0], 0, data_frame(FAR, SMALL, 1));
    AWAIT(trap_has_sprung());
}

static void control_passes_a_closed_port(void **state)
{
    struct fixture *fixture = *state;

    for (spn_port port = 0; port < (spn_port)FIXTURE_PORTS; port++) {
        cable_put(&fixture->ports[port], fixture->ports[port].queues - 1, control_frame(1));
        assert_int_equal(fixture_take_control(fixture, port), 1);
        assert_true(fastpath_send_control(fixture->fastpath, port, control_frame(2)));
        expect_mark(&fixture->ports[port], 2);
        assert_int_equal(fixture_counter(fixture, port, "data_received"), 0);
    }
}

static void control_needs_the_address_too(void **state)
{
    struct fixture *fixture = *state;
    struct rte_mbuf *broadcast = control_frame(1);

    memset(frame_bytes(broadcast), 0xff, 6);
    cable_put(&fixture->ports[0], 0, broadcast);
    AWAIT(fixture_counter(fixture, 0, "drop_not_data") == 1);
}

static void a_flood_of_control_is_bounded_to_its_port(void **state)
{
    struct fixture *fixture = *state;

    for (size_t i = 0; i < 500; i++)
        cable_put(&fixture->ports[0], 0, control_frame(1));
    AWAIT(fixture_counter(fixture, 0, "drop_control_backlog") == 500 - (NIC_CONTROL_RING - 1));
    eventfd_read(fixture->doorbell, &(eventfd_t){0});
    cable_put(&fixture->ports[1], 0, control_frame(2));
    assert_int_equal(fixture_take_control(fixture, 1), 2);
}

static void control_leaves_ahead_of_waiting_data(void **state)
{
    struct fixture *fixture = *state;

    hold_worker(fixture);
    for (size_t i = 0; i < 100; i++)
        cable_put(&fixture->ports[0], 0, data_frame(FAR, SMALL, 2));
    assert_true(fastpath_send_control(fixture->fastpath, 1, control_frame(3)));
    trap_release();
    expect_mark(&fixture->ports[1], 1);
    expect_mark(&fixture->ports[1], 3);
}

/* Refuses the first control frame that it is offered, as a full queue would. */
static uint16_t refuse_once(uint16_t ethdev, uint16_t queue, struct rte_mbuf **frames,
                            uint16_t count, void *refused)
{
    (void)ethdev, (void)queue;
    return count && frame_mark(frames[0]) == 3 && !atomic_exchange((atomic_bool *)refused, true)
               ? 0
               : count;
}

static void data_yields_to_refused_control(void **state)
{
    static atomic_bool refused;
    struct fixture *fixture = *state;

    rte_eth_add_tx_callback(fixture->ports[1].nic.ethdev, 0, refuse_once, &refused);
    control_leaves_ahead_of_waiting_data(state);
    assert_true(refused);
    assert_true(fixture_counter(fixture, 1, "drop_send_full") > 0);
}

static void control_that_never_leaves_is_given_up(void **state)
{
    struct fixture *fixture = *state;

    while (!rte_ring_full(fixture->ports[1].out[0]))
        rte_ring_enqueue(fixture->ports[1].out[0], control_frame(0));
    assert_true(fastpath_send_control(fixture->fastpath, 1, control_frame(3)));
    AWAIT(fixture_counter(fixture, 1, "drop_control_unsent") == 1);
    cable_drain(&fixture->ports[1]);
    fixture_open(fixture, 0x3);
    cable_put(&fixture->ports[0], 0, data_frame(FAR, SMALL, 1));
    expect_mark(&fixture->ports[1], 1);
}

static void a_backlog_sheds_data_and_keeps_control(void **state)
{
    struct fixture *fixture = *state;

    hold_worker(fixture);
    for (size_t i = 0; i < FIXTURE_RING; i++)
        cable_put(&fixture->ports[0], 0, i == 1500 ? control_frame(3) : data_frame(FAR, SMALL, 2));
    trap_release();
    assert_int_equal(fixture_take_control(fixture, 0), 3);
    AWAIT(fixture_counter(fixture, 1, "data_sent") + fixture_counter(fixture, 0, "drop_overload") ==
          FIXTURE_RING);
    assert_int_equal(fixture_counter(fixture, 1, "data_sent"), 1 + NIC_RX_RING);
}

static void an_install_waits_for_every_worker(void **state)
{
    struct fixture *fixture = *state;
    struct error error;

    hold_worker(fixture);
    assert_int_equal(fastpath_install(fixture->fastpath, &(struct spn_plan){0}, &error),
                     -ETIMEDOUT);
    trap_release();
    AWAIT(fastpath_install(fixture->fastpath, &(struct spn_plan){0}, &error) == 0);
    assert_int_equal(cable_drain(&fixture->ports[1]), 1);
}

static void a_stall_is_named_and_its_backlog_is_dropped(void **state)
{
    struct fixture *fixture = *state;
    struct error error;

    hold_worker(fixture);
    for (size_t i = 0; i < 100; i++)
        cable_put(&fixture->ports[0], 0, i == 50 ? control_frame(3) : data_frame(FAR, SMALL, 2));
    AWAIT(fastpath_watch(fixture->fastpath));
    assert_non_null(strstr(fastpath_watch(fixture->fastpath), "spn-worker0 has stalled"));

    /* Nothing waits for it, and nothing that it may be using is taken from under it. */
    fastpath_detach(fixture->fastpath, 1);
    assert_int_equal(fastpath_install(fixture->fastpath, &(struct spn_plan){0}, &error),
                     -ETIMEDOUT);
    assert_non_null(strstr(error.message, "spn-worker0 has stalled"));

    trap_release();
    assert_int_equal(fixture_take_control(fixture, 0), 3);
    AWAIT(fixture_counter(fixture, 0, "drop_stale") == 99);
    AWAIT(!fastpath_watch(fixture->fastpath));
    assert_int_equal(cable_drain(&fixture->ports[1]), 1);
}

/* As when the whole machine was paused: much time has passed, and the loop is the first to run. */
static void a_late_check_is_no_stall(void **state)
{
    struct fixture *fixture = *state;

    hold_worker(fixture);
    usleep(FASTPATH_WATCH_MS * SPN_MS);
    fastpath_watch(fixture->fastpath); /* which sees its last round */
    usleep(4 * SPN_MS * FASTPATH_WATCH_MS);
    const char *cause = fastpath_watch(fixture->fastpath);
    trap_release();
    assert_null(cause);
}

static void nothing_leaves_a_port_once_it_is_closed(void **state)
{
    struct fixture *fixture = *state;
    uint32_t forwarded = 0;

    for (uint32_t swaps = 0; swaps < 200 || !forwarded; swaps++) {
        fixture_open(fixture, 0x7);
        for (uint16_t i = 0; i < 200; i++)
            cable_put(&fixture->ports[0], i % 2, data_frame(FAR, SMALL, 1));
        usleep(swaps % 50 * 10);
        fixture_open(fixture, 0x5);
        forwarded += cable_drain(&fixture->ports[1]);
        /* A change of ports has every worker read its queues. */
        fastpath_detach(fixture->fastpath, 3);
        fixture_attach(fixture, 3);
        assert_int_equal(cable_drain(&fixture->ports[1]), 0);
        cable_drain(&fixture->ports[2]);
        cable_drain(&fixture->local);
    }
}

static int set_up_steering(void **state)
{
    steering = STEERS;
    return fixture_set_up(state);
}

static int set_up_late_steering(void **state)
{
    steering = STEERS_ONCE_SET_UP;
    return fixture_set_up(state);
}

static int set_up_broken_promise(void **state)
{
    steering = ONLY_PROMISES;
    return fixture_set_up(state);
}

static void a_device_that_steers_has_control_queues(void **state)
{
    struct fixture *fixture = *state;

    assert_true(fixture->ports[0].nic.control_queue);
    control_passes_a_closed_port(state);
    assert_true(fastpath_send_control(fixture->fastpath, 0, control_frame(2)));
    AWAIT(rte_ring_count(fixture->ports[0].out[1]) == 1);
}

static void a_queue_that_was_not_steered_to_is_still_read(void **state)
{
    struct fixture *fixture = *state;

    assert_false(fixture->ports[0].nic.control_queue);
    control_passes_a_closed_port(state);
}

static void a_relay_passes_all_but_control(void **state)
{
    struct fixture *fixture = *state;
    struct rte_mbuf *plain = control_frame(2);

    frame_bytes(plain)[13]++;
    cable_put(&fixture->ports[0], 0, control_frame(1));
    cable_put(&fixture->ports[0], 0, plain);
    assert_int_equal(fixture_take_control(fixture, 0), 1);
    assert_ptr_equal(cable_take(&fixture->local), plain);

    cable_put(&fixture->local, 0, control_frame(3));
    cable_put(&fixture->local, 0, plain);
    expect_mark(&fixture->ports[0], 2);
    assert_int_equal(fixture_counter(fixture, 0, "drop_forged_control"), 1);
}

static void a_relay_drops_what_no_device_would_take(void **state)
{
    struct fixture *fixture = *state;

    for (int way = 0; way <= 1; way++) {
        struct cable *in = way ? &fixture->local : &fixture->ports[0];

        cable_put(in, 0, data_frame(FAR, 16, 1));
        cable_put(in, 0, data_frame(FAR, FIXTURE_MTU + 23, 2));
        cable_put(in, 0, data_frame(FAR, FIXTURE_MTU + 22, 3));
        expect_mark(way ? &fixture->ports[0] : &fixture->local, 3);
    }
    assert_int_equal(fixture_counter(fixture, 0, "drop_not_data"), 2);
    assert_int_equal(fixture_counter(fixture, 0, "drop_too_long"), 2);
}

static void a_chained_frame_arrives_whole_or_not_at_all(void **state)
{
    struct fixture *fixture = *state;
    struct rte_mbuf *too_long = data_frame(FAR, FIXTURE_MTU, 1);

    if (fixture->settings.forwarder == FORWARDER_DPDK)
        fixture_open(fixture, 0x1);
    rte_pktmbuf_chain(too_long, data_frame(FAR, FIXTURE_MTU, 1));
    cable_put(&fixture->ports[0], 0, too_long);
    cable_put(&fixture->ports[0], 0, chain_after(data_frame(FAR, FIXTURE_MTU, 2), 1024));
    cable_put(&fixture->ports[0], 0, chain_after(control_frame(3), 32));
    expect_mark(&fixture->local, 2);
    assert_int_equal(fixture_take_control(fixture, 0), 3);
    assert_int_equal(fixture_counter(fixture, 0, "drop_too_long"), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(control_passes_a_closed_port, one_worker),
        FIXTURE_TEST(control_passes_a_closed_port, own_queues),
        FIXTURE_TEST(control_needs_the_address_too, one_worker),
        FIXTURE_TEST(a_flood_of_control_is_bounded_to_its_port, one_worker),
        FIXTURE_TEST(control_leaves_ahead_of_waiting_data, one_worker),
        FIXTURE_TEST(data_yields_to_refused_control, one_worker),
        FIXTURE_TEST(control_that_never_leaves_is_given_up, one_worker),
        FIXTURE_TEST(a_backlog_sheds_data_and_keeps_control, one_worker),
        FIXTURE_TEST(an_install_waits_for_every_worker, own_queues),
        FIXTURE_TEST(a_stall_is_named_and_its_backlog_is_dropped, one_worker),
        FIXTURE_TEST(a_late_check_is_no_stall, one_worker),
        FIXTURE_TEST(nothing_leaves_a_port_once_it_is_closed, own_queues),
        FIXTURE_TEST(a_relay_passes_all_but_control, relay),
        FIXTURE_TEST(a_relay_drops_what_no_device_would_take, relay),
        FIXTURE_TEST(a_chained_frame_arrives_whole_or_not_at_all, one_worker),
        FIXTURE_TEST(a_chained_frame_arrives_whole_or_not_at_all, relay),
        cmocka_unit_test_prestate_setup_teardown(a_device_that_steers_has_control_queues,
                                                 set_up_steering, fixture_tear_down,
                                                 (void *)&spare_queue),
        cmocka_unit_test_prestate_setup_teardown(a_device_that_steers_has_control_queues,
                                                 set_up_late_steering, fixture_tear_down,
                                                 (void *)&spare_queue),
        cmocka_unit_test_prestate_setup_teardown(a_queue_that_was_not_steered_to_is_still_read,
                                                 set_up_broken_promise, fixture_tear_down,
                                                 (void *)&spare_queue),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
