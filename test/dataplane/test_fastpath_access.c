/* What the workers do with access devices. Ports 0 and 1 are in the trees, and two cables have
 * hosts. */
#include <unistd.h>

#include "dataplane/ethdev/eal.h"
#include "dataplane/fastpath/access.h"
#include "dataplane/fastpath/hosts.h"
#include "test/dataplane/fixture.h"

enum {
    SMALL = 60,
    HEADER = 50,
    LONGEST = 14 + 4 + FIXTURE_MTU - HEADER,
    FAR = 0x0a000063,
    TREE_PORTS = 2,
    PLENTY = 1000,
};

#define BROADCAST 0xff, 0xff, 0xff, 0xff, 0xff, 0xff
#define HOST(number) 2, 0, 0, 0, (uint8_t)((number) >> 8), (uint8_t)(number)
#define CLAIM 0x03, 0x53, 0x50, 0x4e, 0x00, 0x01, HOST(0xc1a1)
#define TAG(vlan) 0x81, 0x00, 0, (vlan)
#define FRAME(size, mark, ...) \
    new_frame((const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}), size, mark)

static const struct fixture_settings one_worker = {FORWARDER_DPDK, 1, 1, .access = true};
static const struct fixture_settings three_workers = {FORWARDER_DPDK, 3, 1, .access = true};
static const struct fixture_settings relay = {FORWARDER_BRIDGE, .workers = 1, .queues = 1};

static struct test_device {
    spn_port port;
    struct cable *cable;
} a, b;

static void attach(struct fixture *fixture, struct test_device *device, spn_port cable)
{
    const bool relayed = fixture->settings.forwarder != FORWARDER_DPDK;
    const struct fastpath_devices devices = {.wire = fixture->ports[cable].nic,
                                             .doorbell = relayed ? -1 : fixture->doorbell,
                                             .relayed = relayed,
                                             .tap = fixture->local.nic,
                                             .access = true};
    struct error error;

    *device = (struct test_device){SPN_PORT_NONE, &fixture->ports[cable]};
    fastpath_detach(fixture->fastpath, cable);
    assert_int_equal(fastpath_reserve(fixture->fastpath, &device->port, false, &error), 0);
    assert_int_equal(fastpath_attach(fixture->fastpath, device->port, &devices, &error), 0);
    fastpath_allow_claims(fixture->fastpath, device->port, PLENTY);
}

static int set_up(void **state)
{
    fixture_set_up(state);

    struct fixture *fixture = *state;
    if (fixture->settings.forwarder != FORWARDER_DPDK) {
        attach(fixture, &a, 0);
        b = a;
        return 0;
    }
    attach(fixture, &a, TREE_PORTS);
    attach(fixture, &b, TREE_PORTS + 1);
    fixture_open(fixture, 0x3);
    return 0;
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;

    trap_release();
    fastpath_detach(fixture->fastpath, a.port);
    fastpath_detach(fixture->fastpath, b.port);
    return fixture_tear_down(state);
}

#define ACCESS_TEST(test, settings)                                          \
    {                                                                        \
#test " on " #settings, test, set_up, tear_down, (void *)&(settings) \
    }

static void open_device(struct fixture *fixture, const struct test_device *device)
{
    fastpath_open_access(fixture->fastpath, device->port, fastpath_lapses(fixture->fastpath));
}

static void open_both(struct fixture *fixture)
{
    open_device(fixture, &a);
    open_device(fixture, &b);
}

static void close_device(struct fixture *fixture, const struct test_device *device)
{
    assert_int_equal(fastpath_close_access(fixture->fastpath, device->port, &(struct error){0}), 0);
}

static struct rte_mbuf *from_host(uint16_t host, uint8_t mark)
{
    return FRAME(SMALL, mark, BROADCAST, HOST(host), 0x88, 0xb6);
}

/* Frees `inner`. */
static struct rte_mbuf *wrapped(spn_id source, struct rte_mbuf *inner)
{
    struct rte_mbuf *outer = data_frame(source, HEADER + inner->data_len, 0);

    memcpy(frame_bytes(outer) + HEADER, frame_bytes(inner), inner->data_len);
    rte_pktmbuf_free(inner);
    return outer;
}

static void expect_at(struct cable *cable, size_t offset, const uint8_t *bytes, size_t size)
{
    struct rte_mbuf *frame = cable_take(cable);

    assert_int_equal(frame->pkt_len, offset + size);
    assert_memory_equal(frame_bytes(frame) + offset, bytes, size);
    if (offset) /* the outer source address */
        assert_memory_equal(frame_bytes(frame) + 26, ((uint8_t[]){10, 0, 0, 1}), 4);
    rte_pktmbuf_free(frame);
}

/* What a host on `a` sends must come out everywhere else. */
static void expect_flood(struct fixture *fixture, const uint8_t *bytes, size_t size)
{
    expect_at(&fixture->ports[0], HEADER, bytes, size);
    expect_at(&fixture->ports[1], HEADER, bytes, size);
    expect_at(&fixture->local, 0, bytes, size);
    expect_at(b.cable, 0, bytes, size);
}

static void send_and_expect_flood(struct fixture *fixture, struct rte_mbuf *frame)
{
    uint8_t buffer[LONGEST];
    const uint32_t size = frame->pkt_len;

    memmove(buffer, rte_pktmbuf_read(frame, 0, size, buffer), size);
    cable_put(a.cable, 0, frame);
    expect_flood(fixture, buffer, size);
}

static void expect_drop(struct fixture *fixture, struct rte_mbuf *frame, const char *cause)
{
    const uint64_t before = fixture_counter(fixture, a.port, cause);

    cable_put(a.cable, 0, frame);
    AWAIT(fixture_counter(fixture, a.port, cause) == before + 1);
}

static void expect_silence(struct fixture *fixture)
{
    close_device(fixture, &a); /* returns once the workers have finished with what they hold */
    for (size_t i = 0; i < FIXTURE_PORTS; i++)
        assert_int_equal(cable_drain(&fixture->ports[i]), 0);
    assert_int_equal(cable_drain(&fixture->local), 0);
}

/* Data */

static void a_device_starts_closed(void **state)
{
    struct fixture *fixture = *state;

    expect_drop(fixture, from_host(1, 1), "drop_closed");
    cable_put(&fixture->ports[0], 0, wrapped(FAR, from_host(2, 2)));
    expect_mark(&fixture->ports[1], 2);
    expect_mark(&fixture->local, 2);
    expect_silence(fixture);
}

static void a_frame_goes_every_way_but_back(void **state)
{
    struct fixture *fixture = *state;
    static const uint8_t tagged[SMALL] = {BROADCAST, HOST(2), TAG(7), 0x88, 0xb6};

    open_both(fixture);
    send_and_expect_flood(fixture, from_host(1, 1));
    send_and_expect_flood(fixture, new_frame(tagged, SMALL, SMALL, 0));

    cable_put(&fixture->ports[0], 0, wrapped(FAR, new_frame(tagged, SMALL, SMALL, 0)));
    expect_mark(&fixture->ports[1], 0);
    expect_at(&fixture->local, 0, tagged, SMALL);
    expect_at(a.cable, 0, tagged, SMALL);
    expect_at(b.cable, 0, tagged, SMALL);

    cable_put(&fixture->local, 0, new_frame(tagged, SMALL, SMALL, 0));
    expect_at(&fixture->ports[0], HEADER, tagged, SMALL);
    expect_at(&fixture->ports[1], HEADER, tagged, SMALL);
    expect_at(a.cable, 0, tagged, SMALL);
    expect_at(b.cable, 0, tagged, SMALL);
    expect_silence(fixture);
}

static void hosts_on_one_router_need_no_tree(void **state)
{
    struct fixture *fixture = *state;

    fixture_open(fixture, 0);
    open_both(fixture);
    cable_put(a.cable, 0, from_host(1, 1));
    expect_mark(b.cable, 1);
    expect_mark(&fixture->local, 1);
    cable_put(&fixture->local, 0, from_host(2, 2));
    expect_mark(a.cable, 2);
    expect_mark(b.cable, 2);

    fastpath_detach(fixture->fastpath, SPN_PORT_LOCAL);
    cable_put(b.cable, 0, from_host(3, 3));
    expect_mark(a.cable, 3);
    expect_silence(fixture);
}

static void each_source_keeps_to_its_tree(void **state)
{
    struct fixture *fixture = *state;
    struct spn_route routes[] = {
        {.source = FIXTURE_ROUTER, .in = SPN_PORT_LOCAL, .out.words = {0x2}},
        {.source = FAR, .in = 0, .out.words = {0x2}},
        {.source = FAR + 1, .in = 0},
    };
    struct rte_mbuf *burst[] = {wrapped(FAR, from_host(1, 1)), wrapped(FAR + 1, from_host(2, 2)),
                                wrapped(FAR + 2, from_host(3, 3))};

    fixture_install(fixture, &(struct spn_plan){.routes = routes, .route_count = COUNT_OF(routes)});
    fastpath_detach(fixture->fastpath, SPN_PORT_LOCAL);
    open_device(fixture, &a);
    cable_put_burst(&fixture->ports[0], burst, COUNT_OF(burst));
    expect_mark(&fixture->ports[1], 1);
    expect_mark(a.cable, 1);
    expect_mark(a.cable, 2);
    cable_put(a.cable, 0, from_host(4, 4));
    expect_mark(&fixture->ports[1], 4);
    expect_silence(fixture);
}

static void a_host_cannot_speak_as_a_router(void **state)
{
    struct fixture *fixture = *state;
    struct rte_mbuf *received[NIC_CONTROL_RING], *cramped = from_host(1, 1);

    open_both(fixture);
    send_and_expect_flood(fixture, data_frame(FAR, 2 * SMALL, 1)); /* wrapped once more */
    expect_drop(fixture, control_frame(2), "drop_link_local");
    cramped->data_off = HEADER - 1; /* as no known driver leaves it */
    expect_drop(fixture, cramped, "drop_no_buffer");
    assert_int_equal(fastpath_receive_control(fixture->fastpath, a.port, received), 0);
    send_and_expect_flood(fixture, FRAME(SMALL, 3, 0x01, 0x80, 0xc2, 0, 0, 0, HOST(1))); /* STP */
    assert_int_equal(fixture_take_control(fixture, a.port), 3);
    expect_silence(fixture);
}

static void a_frame_passes_whole_or_is_counted(void **state)
{
    struct fixture *fixture = *state;
    struct rte_mbuf *giant = FRAME(2000, 1, BROADCAST, HOST(1));

    open_both(fixture);
    rte_pktmbuf_chain(giant, FRAME(2000, 1, 0));
    expect_drop(fixture, giant, "drop_too_long");
    expect_drop(fixture, FRAME(LONGEST + 1, 2, BROADCAST, HOST(1)), "drop_too_long");
    expect_drop(fixture, FRAME(1, 3, BROADCAST), "drop_too_short");
    expect_drop(fixture, FRAME(16, 4, BROADCAST, HOST(1)), "drop_too_short");
    send_and_expect_flood(fixture, chain_after(FRAME(LONGEST, 5, BROADCAST, HOST(1), TAG(7)), 8));

    cable_put(&fixture->local, 0, FRAME(LONGEST + 1, 6, BROADCAST, HOST(2)));
    AWAIT(fixture_counter(fixture, SPN_PORT_LOCAL, "local_drop_too_long") == 1);
    cable_put(&fixture->ports[0], 0, wrapped(FAR, FRAME(14, 7, BROADCAST, HOST(2))));
    expect_mark(&fixture->ports[1], 7);
    expect_mark(&fixture->local, 7);
    AWAIT(fixture_counter(fixture, b.port, "drop_too_short") == 1);
    expect_silence(fixture);
}

/* Closing */

static void nothing_crosses_a_device_once_it_is_closed(void **state)
{
    struct fixture *fixture = *state;
    uint32_t forwarded = 0;

    fastpath_detach(fixture->fastpath, SPN_PORT_LOCAL);
    fixture_open(fixture, 0x1);
    for (uint32_t swaps = 0; swaps < 100 || !forwarded; swaps++) {
        open_device(fixture, &a);
        assert_int_equal(cable_drain(a.cable) + cable_drain(&fixture->ports[0]), 0);
        for (uint16_t i = 0; i < 100; i++) {
            cable_put(a.cable, 0, from_host(1, 1));
            cable_put(&fixture->ports[0], 0, wrapped(FAR, from_host(2, 2)));
        }
        usleep(swaps % 50 * 10);
        close_device(fixture, &a);
        forwarded += cable_drain(a.cable) + cable_drain(&fixture->ports[0]);
    }
}

static void what_came_before_an_opening_stays_out(void **state)
{
    struct fixture *fixture = *state;

    for (uint64_t round = 1; round <= 20; round++) {
        usleep(2 * SPN_MS); /* for the worker to fall asleep */
        cable_put(a.cable, 0, from_host(1, 1));
        open_device(fixture, &a);
        assert_int_equal(fixture_counter(fixture, a.port, "drop_closed"), round);
        close_device(fixture, &a);
    }
}

/* Leaves the worker of `a` stuck with a frame for port 0. */
static void hold_worker(struct fixture *fixture)
{
    cable_trap(&fixture->ports[0]);
    cable_put(a.cable, 0, from_host(1, 1));
    AWAIT(trap_has_sprung());
}

static void a_closing_waits_for_every_worker(void **state)
{
    struct fixture *fixture = *state;

    open_both(fixture);
    hold_worker(fixture);
    assert_int_equal(fastpath_close_access(fixture->fastpath, b.port, &(struct error){0}),
                     -ETIMEDOUT);
}

/* Only the worker of `a` is held, so another could go on feeding the segment from the trees. */
static void a_lapse_closes_every_device(void **state)
{
    struct fixture *fixture = *state;
    const uint32_t lapses = fastpath_lapses(fixture->fastpath);

    fixture_open(fixture, 0x1);
    fastpath_detach(fixture->fastpath, SPN_PORT_LOCAL);
    open_device(fixture, &a);
    hold_worker(fixture);
    fastpath_set_patience(fixture->fastpath, 10 * SPN_MS);
    AWAIT(fastpath_lapses(fixture->fastpath) != lapses);
    cable_put(&fixture->ports[0], 0, wrapped(FAR, from_host(2, 2)));
    AWAIT(fixture_counter(fixture, 0, "data_received") == 1);
    trap_release();
    expect_mark(&fixture->ports[0], 1);

    fastpath_set_patience(fixture->fastpath, 0);
    fastpath_open_access(fixture->fastpath, a.port, lapses);
    expect_drop(fixture, from_host(1, 3), "drop_closed");
    expect_silence(fixture);
}

/* As when the whole process was stopped, and the worker is the first to run. */
static void a_worker_notices_its_own_lapse(void **state)
{
    struct fixture *fixture = *state;

    open_device(fixture, &a);
    hold_worker(fixture);
    fastpath_set_patience(fixture->fastpath, 10 * SPN_MS);
    usleep(20 * SPN_MS);
    trap_release();
    fastpath_detach(fixture->fastpath, 1); /* which waits for its next cycle */
    expect_drop(fixture, from_host(1, 2), "drop_closed");
}

static uint16_t start_memif(struct fixture *fixture, const char *name, const char *role)
{
    char device[DATAPLANE_DEVICE_SIZE];
    struct error error;
    struct nic nic;
    uint16_t ethdev;

    sprintf(device, "%s,role=%s,socket=/tmp/spinney-test-%d", name, role, getpid());
    assert_int_equal(eal_attach(device, &ethdev, &error), 0);
    assert_int_equal(nic_start_access(ethdev, &fixture->settings,
                                      fastpath_resources(fixture->fastpath), &nic, &error),
                     0);
    return ethdev;
}

static bool has_link(uint16_t ethdev)
{
    struct rte_eth_link link;

    return rte_eth_link_get_nowait(ethdev, &link) == 0 && link.link_status == RTE_ETH_LINK_UP;
}

static bool memif_is_mapped(void)
{
    FILE *maps = fopen("/proc/self/maps", "re");
    char line[256];
    bool found = false;

    assert_non_null(maps);
    while (!found && fgets(line, sizeof(line), maps))
        found = strstr(line, "memif_region");
    fclose(maps);
    return found;
}

/* The worker might as well be copying from that memory. */
static void a_memif_keeps_its_memory_until_every_burst_has_ended(void **state)
{
    struct fixture *fixture = *state;
    const uint16_t server = start_memif(fixture, "net_memif0", "server");
    const uint16_t client = start_memif(fixture, "net_memif1", "client");

    AWAIT(has_link(server) && has_link(client));
    open_device(fixture, &a);
    hold_worker(fixture);
    eal_detach(client);
    AWAIT(!has_link(server));
    usleep(50 * SPN_MS);
    assert_true(memif_is_mapped());
    trap_release();
    AWAIT(!memif_is_mapped());
    eal_detach(server);
}

/* Claims */

static void claims_are_heard_and_sent_while_closed(void **state)
{
    struct fixture *fixture = *state;

    cable_put(a.cable, 0, FRAME(SMALL, 1, CLAIM, 0x88, 0xb6)); /* another ethertype */
    cable_put(a.cable, 0, FRAME(SMALL, 2, BROADCAST, HOST(1), 0x88, 0xb5));
    cable_put(a.cable, 0, FRAME(16, 0, CLAIM, TAG(7)));
    cable_put(a.cable, 0, chain_after(FRAME(SMALL, 3, CLAIM, 0x88, 0xb5), 8));
    assert_int_equal(fixture_take_control(fixture, a.port), 3);
    assert_true(
        fastpath_send_control(fixture->fastpath, a.port, FRAME(SMALL, 4, CLAIM, 0x88, 0xb5)));
    expect_mark(a.cable, 4);
    assert_false(fastpath_missed_claims(fixture->fastpath, a.port));
    expect_silence(fixture);
}

static void a_claim_travels_on_and_its_copy_has_no_tags(void **state)
{
    struct fixture *fixture = *state;
    static const uint8_t untagged[SPN_MAX_CLAIM] = {CLAIM, 0x88, 0xb5, 42};
    struct rte_mbuf *copies[NIC_CONTROL_RING];

    open_both(fixture);
    send_and_expect_flood(fixture,
                          FRAME(LONGEST, 1, CLAIM, 0x88, 0xa8, 0, 5, TAG(7), 0x88, 0xb5, 42));
    assert_int_equal(fastpath_receive_control(fixture->fastpath, a.port, copies), 1);
    assert_int_equal(copies[0]->pkt_len, sizeof(untagged));
    assert_memory_equal(frame_bytes(copies[0]), untagged, sizeof(untagged));
    rte_pktmbuf_free(copies[0]);
    assert_int_equal(fastpath_receive_control(fixture->fastpath, b.port, copies), 0);
}

static void a_flood_of_claims_is_bounded_and_owned_up_to(void **state)
{
    struct fixture *fixture = *state;
    struct rte_mbuf *copies[NIC_CONTROL_RING];

    open_both(fixture);
    fastpath_allow_claims(fixture->fastpath, a.port, 3);
    for (uint8_t i = 0; i < 10; i++)
        send_and_expect_flood(fixture, FRAME(SMALL, i, CLAIM, 0x88, 0xb5));
    assert_int_equal(fastpath_receive_control(fixture->fastpath, a.port, copies), 3);
    rte_pktmbuf_free_bulk(copies, 3);
    assert_int_equal(fixture_counter(fixture, a.port, "claims_dropped"), 7);
    assert_false(fastpath_missed_claims(fixture->fastpath, b.port));
    assert_true(fastpath_missed_claims(fixture->fastpath, a.port));
    assert_false(fastpath_missed_claims(fixture->fastpath, a.port));
}

/* Silence after a poll that never left means nothing. */
static void a_claim_that_never_leaves_is_owned_up_to(void **state)
{
    struct fixture *fixture = *state;

    while (!rte_ring_full(a.cable->out[0]))
        rte_ring_enqueue(a.cable->out[0], from_host(1, 1));
    assert_true(
        fastpath_send_control(fixture->fastpath, a.port, FRAME(SMALL, 2, CLAIM, 0x88, 0xb5)));
    AWAIT(fastpath_missed_claims(fixture->fastpath, a.port));
}

static void a_backlog_sheds_data_and_keeps_claims(void **state)
{
    struct fixture *fixture = *state;

    open_device(fixture, &a);
    hold_worker(fixture);
    for (uint32_t i = 0; i < FIXTURE_RING - 1; i++)
        cable_put(a.cable, 0, from_host(1, 1));
    cable_put(a.cable, 0, FRAME(SMALL, 2, CLAIM, 0x88, 0xb5));
    trap_release();
    assert_int_equal(fixture_take_control(fixture, a.port), 2);
    AWAIT(fixture_counter(fixture, a.port, "drop_overload") > 0);
}

static void a_port_that_sheds_data_passes_a_claim_on(void **state)
{
    struct fixture *fixture = *state;
    struct rte_mbuf *frame = NULL;

    fastpath_detach(fixture->fastpath, SPN_PORT_LOCAL);
    open_device(fixture, &a);
    hold_worker(fixture);
    for (uint32_t i = 0; i < FIXTURE_RING - 1; i++)
        cable_put(&fixture->ports[0], 0, wrapped(FAR, from_host(2, 1)));
    cable_put(&fixture->ports[0], 0, wrapped(FAR, FRAME(SMALL, 2, CLAIM, 0x88, 0xb5)));
    trap_release();
    do {
        rte_pktmbuf_free(frame);
        frame = cable_take(&fixture->ports[1]);
    } while (frame_mark(frame) != 2);
    rte_pktmbuf_free(frame);
    assert_true(fixture_counter(fixture, 0, "drop_overload") > 0);
}

static void own_claims_reach_an_interface_that_is_behind(void **state)
{
    struct fixture *fixture = *state;
    struct rte_mbuf *flood[32];

    cable_trap(&fixture->local);
    /* Whole bursts, which the worker leaves to the delivery thread. */
    while (fixture_counter(fixture, SPN_PORT_LOCAL, "local_drop_send_full") == 0) {
        for (size_t i = 0; i < COUNT_OF(flood); i++)
            flood[i] = wrapped(FAR, from_host(1, 1));
        cable_put_burst(&fixture->ports[0], flood, COUNT_OF(flood));
        for (size_t i = 0; i < COUNT_OF(flood); i++)
            expect_mark(&fixture->ports[1], 1);
        AWAIT(trap_has_sprung());
    }
    for (size_t i = 0; i < COUNT_OF(flood); i++)
        flood[i] = wrapped(FAR, FRAME(SMALL, 2, CLAIM, 0x88, 0xb5, 0, 0, 0, 0, 10, 0, 0, 99));
    frame_bytes(flood[5])[HEADER + SPN_CLAIM_ID_AT + 3] = 1;
    frame_bytes(flood[5])[HEADER + SMALL - 1] = 3;
    cable_put_burst(&fixture->ports[0], flood, COUNT_OF(flood));
    AWAIT(rte_ring_count(fixture->ports[1].out[0]) == COUNT_OF(flood));
    trap_release();

    uint8_t mark = 1;
    while (mark == 1) {
        struct rte_mbuf *frame = cable_take(&fixture->local);

        mark = frame_mark(frame);
        rte_pktmbuf_free(frame);
    }
    assert_int_equal(mark, 3);
}

static void a_relay_passes_claims_while_it_is_open(void **state)
{
    struct fixture *fixture = *state;

    expect_drop(fixture, FRAME(SMALL, 1, CLAIM, 0x88, 0xb5), "drop_closed");
    cable_put(&fixture->local, 0, from_host(1, 2));
    AWAIT(fixture_counter(fixture, a.port, "drop_closed") == 2);
    open_device(fixture, &a);
    for (int access = 1; access >= 0; access--) {
        cable_put(a.cable, 0, FRAME(SMALL, 3, CLAIM, 0x88, 0xb5));
        expect_mark(&fixture->local, 3);
        cable_put(&fixture->local, 0, FRAME(SMALL, 4, CLAIM, 0x88, 0xb5));
        expect_mark(a.cable, 4);
        fastpath_detach(fixture->fastpath, access ? a.port : 0);
        fixture_attach(fixture, 0); /* and so does that of a port in the trees */
    }
}

/* Announcements */

/* Returns how many hosts that was. */
static uint64_t announce(struct fixture *fixture, const struct test_device *device)
{
    const uint64_t before = fixture_counter(fixture, device->port, "hosts_announced");
    uint32_t position = 0;

    AWAIT((position = fastpath_announce(fixture->fastpath, device->port, position)) ==
          HOST_TABLE_SIZE);
    fastpath_detach(fixture->fastpath, 1); /* which waits for each worker's next cycle */
    fixture_attach(fixture, 1);
    return fixture_counter(fixture, device->port, "hosts_announced") - before;
}

static void await_host(struct fixture *fixture, const struct test_device *device,
                       struct rte_mbuf *frame)
{
    cable_put(device->cable, 0, frame);
    rte_pktmbuf_free(cable_take(&fixture->local));
    fixture_open(fixture, 0x3); /* returns once the burst has ended */
    for (size_t i = 0; i < FIXTURE_PORTS; i++)
        cable_drain(&fixture->ports[i]);
}

/* Of the first host, in VLAN 7. */
static const uint8_t rarp[SMALL] = {BROADCAST, HOST(1), TAG(7), 0x80, 0x35,   0, 1,
                                    0x08,      0x00,    6,      4,    0,      3, HOST(1),
                                    0,         0,       0,      0,    HOST(1)};

static void a_host_is_announced_every_way_but_its_own(void **state)
{
    struct fixture *fixture = *state;

    open_both(fixture);
    await_host(fixture, &a, FRAME(SMALL, 1, BROADCAST, HOST(1), TAG(7), 0x88, 0xb6));
    await_host(fixture, &a, FRAME(SMALL, 2, BROADCAST, BROADCAST)); /* these two are no hosts */
    await_host(fixture, &a, FRAME(SMALL, 3, CLAIM, 0x88, 0xb5));
    await_host(fixture, &b, from_host(2, 4));
    fastpath_announce(fixture->fastpath, a.port, 0);
    expect_flood(fixture, rarp, sizeof(rarp));
    expect_silence(fixture);
}

static void a_host_is_forgotten_when_it_moves_or_its_device_closes(void **state)
{
    struct fixture *fixture = *state;

    open_both(fixture);
    for (uint16_t host = 1; host <= 100; host++)
        await_host(fixture, &a, from_host(host, 1));
    await_host(fixture, &b, from_host(1, 2));
    cable_put(&fixture->ports[0], 0, wrapped(FAR, from_host(2, 3)));
    expect_mark(a.cable, 3);
    cable_put(&fixture->local, 0, from_host(3, 4));
    expect_mark(a.cable, 4);
    assert_int_equal(announce(fixture, &a), 97);

    close_device(fixture, &a);
    open_device(fixture, &a);
    assert_int_equal(announce(fixture, &a), 0);
    assert_int_equal(announce(fixture, &b), 1);
}

static void hosts_pass_from_one_device_to_another(void **state)
{
    struct fixture *fixture = *state;
    struct spn_host hosts[SPN_MAX_HOSTS];

    open_both(fixture);
    await_host(fixture, &b, FRAME(SMALL, 1, BROADCAST, HOST(1), TAG(7), 0x88, 0xb6));
    await_host(fixture, &a, from_host(2, 2));
    assert_int_equal(fastpath_get_hosts(fixture->fastpath, b.port, hosts), 1);
    fastpath_set_hosts(fixture->fastpath, a.port, hosts, 1);
    fastpath_announce(fixture->fastpath, a.port, 0);
    expect_flood(fixture, rarp, sizeof(rarp));
    expect_silence(fixture);
}

static uint32_t count_hosts(const struct host_table *table, spn_time now)
{
    uint32_t count = 0;

    for (uint32_t position = 0; position < HOST_TABLE_SIZE; position++)
        count += host_table_at(table, position, 1, now) != 0;
    return count;
}

static void a_full_table_keeps_its_hosts_until_they_age(void **state)
{
    struct host_table *table = host_table_new();
    const spn_time later = HOST_AGE_S * SPN_SECOND;
    const host_key step = 1 << 16, newcomer = step * 8 * HOST_TABLE_SIZE;

    (void)state;
    for (host_key host = step; host < newcomer; host += step)
        assert_true(host_table_learn(table, host, 1, 0) || host > step * HOST_TABLE_SIZE / 4);
    assert_false(host_table_learn(table, newcomer, 1, later - 1));
    assert_true(host_table_learn(table, step, 1, later - 1));
    assert_int_equal(count_hosts(table, later - 1), HOST_TABLE_SIZE);
    assert_true(host_table_learn(table, newcomer, 1, later));
    assert_int_equal(count_hosts(table, later), 2);
    host_table_free(table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ACCESS_TEST(a_device_starts_closed, one_worker),
        ACCESS_TEST(a_frame_goes_every_way_but_back, one_worker),
        ACCESS_TEST(a_frame_goes_every_way_but_back, three_workers),
        ACCESS_TEST(hosts_on_one_router_need_no_tree, one_worker),
        ACCESS_TEST(each_source_keeps_to_its_tree, one_worker),
        ACCESS_TEST(a_host_cannot_speak_as_a_router, one_worker),
        ACCESS_TEST(a_frame_passes_whole_or_is_counted, one_worker),
        ACCESS_TEST(nothing_crosses_a_device_once_it_is_closed, three_workers),
        ACCESS_TEST(what_came_before_an_opening_stays_out, one_worker),
        ACCESS_TEST(a_memif_keeps_its_memory_until_every_burst_has_ended, one_worker),
        ACCESS_TEST(a_closing_waits_for_every_worker, one_worker),
        ACCESS_TEST(a_lapse_closes_every_device, three_workers),
        ACCESS_TEST(a_worker_notices_its_own_lapse, one_worker),
        ACCESS_TEST(claims_are_heard_and_sent_while_closed, three_workers),
        ACCESS_TEST(a_claim_travels_on_and_its_copy_has_no_tags, one_worker),
        ACCESS_TEST(a_flood_of_claims_is_bounded_and_owned_up_to, one_worker),
        ACCESS_TEST(a_claim_that_never_leaves_is_owned_up_to, one_worker),
        ACCESS_TEST(a_backlog_sheds_data_and_keeps_claims, one_worker),
        ACCESS_TEST(a_port_that_sheds_data_passes_a_claim_on, one_worker),
        ACCESS_TEST(own_claims_reach_an_interface_that_is_behind, one_worker),
        ACCESS_TEST(a_relay_passes_claims_while_it_is_open, relay),
        ACCESS_TEST(a_host_is_announced_every_way_but_its_own, three_workers),
        ACCESS_TEST(a_host_is_forgotten_when_it_moves_or_its_device_closes, one_worker),
        ACCESS_TEST(hosts_pass_from_one_device_to_another, one_worker),
        cmocka_unit_test(a_full_table_keeps_its_hosts_until_they_age),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
