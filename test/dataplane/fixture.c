#include "test/dataplane/fixture.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <rte_eth_ring.h>

#include "dataplane/ethdev/eal.h"
#include "dataplane/fastpath/worker_port.h"

enum {
    PAUSE_US = 100,
    MOST_PAUSES = 100000,
};

/* The frames that tests make. With no cache, every one that is not in use can be counted. */
static struct rte_mempool *frames;

#define SUCCEED(call)                      \
    do {                                   \
        struct error error;                \
        if ((call) < 0)                    \
            fail_msg("%s", error.message); \
    } while (0)

void fixture_pause(uint32_t tries, const char *condition)
{
    if (tries == MOST_PAUSES)
        fail_msg("waited in vain for %s", condition);
    usleep(PAUSE_US);
}

static void cable_open(struct fixture *fixture, struct cable *cable, uint16_t queues)
{
    static uint32_t serial;
    char name[RTE_RING_NAMESIZE];

    cable->queues = queues;
    for (uint16_t i = 0; i < queues; i++) {
        cable->in[i] = frame_ring_new(FIXTURE_RING + 1);
        cable->out[i] = frame_ring_new(FIXTURE_RING + 1);
    }
    snprintf(name, sizeof(name), "fixture%u", serial++);

    const int ethdev = rte_eth_from_rings(name, cable->in, queues, cable->out, queues, 0);
    assert_true(ethdev >= 0);
    SUCCEED(nic_start((uint16_t)ethdev, &fixture->settings, fastpath_resources(fixture->fastpath),
                      &cable->nic, &error));
}

static void cable_close(struct cable *cable)
{
    eal_detach(cable->nic.ethdev);
    for (uint16_t i = 0; i < cable->queues; i++) {
        frame_ring_free(cable->in[i]);
        frame_ring_free(cable->out[i]);
    }
}

void fixture_attach(struct fixture *fixture, spn_port port)
{
    const bool local = port == SPN_PORT_LOCAL;
    const struct fastpath_devices devices = {
        .wire = local ? fixture->local.nic : fixture->ports[port].nic,
        .doorbell = local ? -1 : fixture->doorbell,
        .relayed = fixture->settings.forwarder != FORWARDER_DPDK,
        .tap = fixture->local.nic,
    };

    SUCCEED(fastpath_attach(fixture->fastpath, port, &devices, &error));
}

static void start_dpdk(void)
{
    static const struct dataplane_settings roomy = {
        .forwarder = FORWARDER_DPDK, .mtu = FIXTURE_MTU, .queues = 16};

    SUCCEED(eal_start(&roomy, fastpath_megabytes(&roomy), &error));
    if (!frames)
        frames = rte_pktmbuf_pool_create("fixture", 8 * FIXTURE_RING, 0, 0,
                                         RTE_MBUF_DEFAULT_BUF_SIZE, 0);
    assert_non_null(frames);
}

int fixture_set_up(void **state)
{
    const struct fixture_settings *wanted = *state;
    struct fixture *fixture = *state = calloc(1, sizeof(*fixture));

    assert_non_null(fixture);
    start_dpdk();
    fixture->settings = (struct dataplane_settings){.forwarder = wanted->forwarder,
                                                    .router_id = FIXTURE_ROUTER,
                                                    .ethertype = FIXTURE_ETHERTYPE,
                                                    .mtu = FIXTURE_MTU,
                                                    .busy_poll = wanted->busy_poll,
                                                    .access.bridged = wanted->access};
    /* Several workers need cores, which may all be the same one. */
    while (wanted->workers > 1 && fixture->settings.core_count < wanted->workers)
        fixture->settings.cores[fixture->settings.core_count++] = (uint16_t)sched_getcpu();
    fixture->doorbell = eventfd(0, EFD_NONBLOCK);
    SUCCEED(fastpath_acquire(&fixture->fastpath, &fixture->settings,
                             wanted->forwarder != FORWARDER_DPDK, &error));
    cable_open(fixture, &fixture->local, 1);
    for (size_t i = 0; i < FIXTURE_PORTS; i++)
        cable_open(fixture, &fixture->ports[i], wanted->queues);

    fixture_attach(fixture, 0);
    if (wanted->forwarder != FORWARDER_DPDK)
        return 0;
    for (spn_port port = 1; port < (spn_port)FIXTURE_PORTS; port++)
        fixture_attach(fixture, port);
    fixture_attach(fixture, SPN_PORT_LOCAL);
    return 0;
}

/* The delivery thread may still be dropping what it was given. */
int fixture_tear_down(void **state)
{
    struct fixture *fixture = *state;

    for (spn_port port = 0; port < (spn_port)FIXTURE_PORTS; port++)
        fastpath_detach(fixture->fastpath, port);
    fastpath_detach(fixture->fastpath, SPN_PORT_LOCAL);
    AWAIT(fastpath_check_closed(fixture->fastpath, &(struct error){0}) == 0);
    for (size_t i = 0; i < FIXTURE_PORTS; i++)
        cable_close(&fixture->ports[i]);
    cable_close(&fixture->local);
    AWAIT(rte_mempool_in_use_count(frames) == 0);
    AWAIT(rte_mempool_in_use_count(fastpath_resources(fixture->fastpath)->pool) == 0);
    fastpath_release(fixture->fastpath);
    close(fixture->doorbell);
    free(fixture);
    return 0;
}

void fixture_install(struct fixture *fixture, const struct spn_plan *plan)
{
    SUCCEED(fastpath_install(fixture->fastpath, plan, &error));
}

void fixture_open(struct fixture *fixture, uint64_t branches)
{
    fixture_install(fixture, &(struct spn_plan){.branches.words = {branches}});
}

struct rte_mbuf *new_frame(const uint8_t *head, size_t head_size, uint16_t size, uint8_t mark)
{
    struct rte_mbuf *frame = rte_pktmbuf_alloc(frames);

    assert_non_null(frame);
    memset(rte_pktmbuf_append(frame, size), 0, size);
    memcpy(frame_bytes(frame), head, MIN(head_size, size));
    frame_bytes(frame)[size - 1] = mark;
    return frame;
}

struct rte_mbuf *data_frame(spn_id source, uint16_t size, uint8_t mark)
{
    // clang-format off
    uint8_t head[] = {
        0x01, 0x00, 0x5e, 0x00, 0x00, 0xfe, 2, 0, 0, 0, 0, 9, 0x08, 0x00,   /* Ethernet */
        0x45, 0, 0, 0, 0, 0, 0, 0, 1, 17, 0, 0, 0, 0, 0, 0, 224, 0, 0, 254, /* IP */
        0xc0, 0x00, 0x12, 0xb5, 0, 0, 0, 0,                                 /* UDP */
        0x08, 0, 0, 0, 'S', 'P', 'N', 0,                                    /* VXLAN */
        0xff, 0xff, 0xff, 0xff, 0xff, 0xff,
    };
    // clang-format on
    const uint32_t address = htonl(source);

    memcpy(head + 26, &address, sizeof(address));
    return new_frame(head, sizeof(head), size, mark);
}

struct rte_mbuf *control_frame(uint8_t mark)
{
    static const uint8_t head[] = {SPN_CONTROL_MAC, 2, 0, 0, 0, 0, 9, 0x88, 0xb5};

    return new_frame(head, sizeof(head), 60, mark);
}

struct rte_mbuf *chain_after(struct rte_mbuf *frame, uint16_t size)
{
    struct rte_mbuf *rest = rte_pktmbuf_copy(frame, frames, size, UINT32_MAX);

    assert_non_null(rest);
    memset(frame_bytes(frame) + size, 0xff, rest->data_len);
    rte_pktmbuf_trim(frame, rest->data_len);
    rte_pktmbuf_chain(frame, rest);
    return frame;
}

uint8_t *frame_bytes(struct rte_mbuf *frame)
{
    return rte_pktmbuf_mtod(frame, uint8_t *);
}

uint8_t frame_mark(struct rte_mbuf *frame)
{
    return frame_bytes(frame)[frame->data_len - 1];
}

void cable_put(struct cable *cable, uint16_t queue, struct rte_mbuf *frame)
{
    AWAIT(rte_ring_enqueue(cable->in[queue], frame) == 0);
}

void cable_put_burst(struct cable *cable, struct rte_mbuf **burst, uint32_t count)
{
    AWAIT(rte_ring_enqueue_bulk(cable->in[0], (void **)burst, count, NULL));
}

static struct rte_mbuf *next_frame(struct cable *cable)
{
    void *frame;

    for (uint16_t i = 0; i < cable->queues; i++)
        if (rte_ring_dequeue(cable->out[i], &frame) == 0)
            return frame;
    return NULL;
}

struct rte_mbuf *cable_take(struct cable *cable)
{
    struct rte_mbuf *frame;

    AWAIT(frame = next_frame(cable));
    return frame;
}

void expect_mark(struct cable *cable, uint8_t mark)
{
    struct rte_mbuf *frame = cable_take(cable);

    assert_int_equal(frame_mark(frame), mark);
    rte_pktmbuf_free(frame);
}

uint32_t cable_drain(struct cable *cable)
{
    uint32_t count = 0;

    for (struct rte_mbuf *frame; (frame = next_frame(cable)); count++)
        rte_pktmbuf_free(frame);
    return count;
}

uint8_t fixture_take_control(struct fixture *fixture, spn_port port)
{
    struct rte_mbuf *received[NIC_CONTROL_RING];
    eventfd_t rings;

    AWAIT(eventfd_read(fixture->doorbell, &rings) == 0);
    assert_int_equal(fastpath_receive_control(fixture->fastpath, port, received), 1);

    const uint8_t mark = frame_mark(received[0]);
    rte_pktmbuf_free(received[0]);
    return mark;
}

static struct {
    atomic_bool wanted, holding;
} stall;

static uint16_t wait_in_driver(uint16_t ethdev, uint16_t queue, struct rte_mbuf **burst,
                               uint16_t count, void *context)
{
    (void)ethdev, (void)queue, (void)burst, (void)context;
    while (stall.wanted) {
        stall.holding = true;
        usleep(100);
    }
    stall.holding = false;
    return count;
}

void cable_trap(struct cable *cable)
{
    stall.wanted = true;
    rte_eth_add_tx_callback(cable->nic.ethdev, 0, wait_in_driver, NULL);
}

bool trap_has_sprung(void)
{
    return stall.holding;
}

void trap_release(void)
{
    stall.wanted = false;
}

struct query {
    const char *name;
    uint64_t value;
    bool found;
};

static void answer(void *context, spn_port port, const char *name, uint64_t value)
{
    struct query *query = context;

    (void)port;
    if (strcmp(name, query->name) == 0)
        *query = (struct query){name, value, true};
}

uint64_t fixture_counter(struct fixture *fixture, spn_port port, const char *name)
{
    struct query query = {.name = name};

    fastpath_counters(fixture->fastpath, port, 0, answer, &query);
    assert_true(query.found);
    return query.value;
}
