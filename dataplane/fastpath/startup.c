/* Starts and stops the fast path, and sizes its one pool of buffers so that it cannot run dry. */
#include <stdlib.h>

#include <rte_errno.h>

#include "dataplane/base/blocking.h"
#include "dataplane/base/encapsulation.h"
#include "dataplane/ethdev/memif.h"
#include "dataplane/ethdev/socket_device.h"
#include "dataplane/fastpath/access.h"
#include "dataplane/fastpath/delivery.h"
#include "dataplane/fastpath/hosts.h"
#include "dataplane/fastpath/worker.h"

enum {
    SPARE_DEVICES = 2, /* that a reload may add */
    POOL_CACHE = 256,
    /* A cache holds up to half as much again, and a worker a burst and its clones. */
    WORKER_BUFFERS = POOL_CACHE * 2 + BURST * 2,
    TAP_BUFFERS = 8,
    /* Drivers want room for two VLAN tags and the CRC. */
    FRAME_OVERHEAD = RTE_ETHER_HDR_LEN + 2 * RTE_VLAN_HLEN + RTE_ETHER_CRC_LEN,
    BUFFER_OVERHEAD = 512, /* at most: the mbuf, and the pool's header, padding and ring */
    BUFFER_STEP = 1024,    /* in which NICs are told a buffer's size */
};

static struct fastpath the_fastpath;

static struct nic_resources plan_resources(const struct dataplane_settings *settings)
{
    struct nic_resources resources = {.workers = (uint16_t)MAX(settings->core_count, 1),
                                      .devices = SPARE_DEVICES};

    resources.rx_queues =
        settings->queues ? (uint16_t)MIN(settings->queues, NIC_MAX_QUEUES) : resources.workers;
    for (size_t i = 0; i < COUNT_OF(settings->ports); i++)
        if (settings->ports[i].device[0])
            resources.devices++;
    for (size_t i = 0; i < settings->access.device_count; i++)
        if (!is_socket_device(settings->access.devices[i].device))
            resources.devices++;
    return resources;
}

static bool forwards_for_access(const struct dataplane_settings *settings)
{
    return settings->forwarder == FORWARDER_DPDK && settings->access.bridged;
}

/* Enough for every ring, queue and cache to be full at once. */
static uint32_t buffers_needed(const struct dataplane_settings *settings)
{
    const struct nic_resources resources = plan_resources(settings);
    const bool access = forwards_for_access(settings);
    /* An unwrapped frame is a clone, which holds a second buffer. */
    const uint32_t sending = resources.workers * NIC_TX_RING * (access ? 2 : 1);
    const uint32_t device = resources.rx_queues * NIC_RX_RING + sending + 4 * NIC_CONTROL_RING;
    const uint32_t claims = access ? DATAPLANE_MAX_ACCESS_DEVICES * (2 * ACCESS_RING + BURST) : 0;

    return resources.devices * device + claims + (resources.workers + 1) * WORKER_BUFFERS +
           DELIVERY_RING + RTE_MAX_ETHPORTS * TAP_BUFFERS;
}

/*
 * A buffer is larger than any frame that may pass, so a chain can be joined in its first.
 * net_af_packet wants the default size whatever the MTU.
 */
static uint32_t buffer_size(uint16_t mtu)
{
    const uint32_t room = RTE_ALIGN(mtu + ENCAPSULATION_TAG_ROOM + FRAME_OVERHEAD, BUFFER_STEP);

    return RTE_PKTMBUF_HEADROOM + MAX(room, (uint32_t)RTE_MBUF_DEFAULT_DATAROOM);
}

uint32_t fastpath_megabytes(const struct dataplane_settings *settings)
{
    const uint64_t each = buffer_size(settings->mtu) + BUFFER_OVERHEAD;

    return (uint32_t)(each * buffers_needed(settings) >> 20) + 1;
}

/*
 * Without huge pages there is no hardware, and so no need to keep each buffer within one page. That
 * would start them all at the same place in a page, where they compete for a few cache sets.
 */
static int make_pool(struct nic_resources *resources, const struct dataplane_settings *settings,
                     struct error *error)
{
    const uint32_t count = buffers_needed(settings), size = buffer_size(settings->mtu);
    const unsigned flags = rte_eal_has_hugepages() ? 0 : RTE_MEMPOOL_F_NO_IOVA_CONTIG;

    if (size > UINT16_MAX)
        return FAIL(error, EINVAL, "mtu: %u is more than a DPDK buffer holds", settings->mtu);
    resources->pool =
        rte_mempool_create("fastpath", count, sizeof(struct rte_mbuf) + size, POOL_CACHE,
                           sizeof(struct rte_pktmbuf_pool_private), rte_pktmbuf_pool_init, NULL,
                           rte_pktmbuf_init, NULL, SOCKET_ID_ANY, flags);
    if (!resources->pool)
        return FAIL(error, ENOMEM, "cannot allocate %" PRIu64 " MB for %u packet buffers: %s",
                    (uint64_t)count * size >> 20, count, rte_strerror(rte_errno));
    return 0;
}

static int allocate(struct fastpath *fastpath, bool access, struct error *error)
{
    const uint16_t workers = fastpath->resources.workers;

    fastpath->fib = fib_new(&(struct spn_plan){0});
    fastpath->readers = aligned_alloc(RTE_CACHE_LINE_SIZE, rte_rcu_qsbr_get_memsize(workers));
    fastpath->workers = aligned_alloc(RTE_CACHE_LINE_SIZE, workers * sizeof(struct worker));
    fastpath->hosts = access ? host_table_new() : NULL;
    if (!fastpath->fib || !fastpath->readers || !fastpath->workers || (access && !fastpath->hosts))
        return FAIL(error, ENOMEM, "cannot start the workers: out of memory");
    rte_rcu_qsbr_init(fastpath->readers, workers);
    memif_set_readers(fastpath->readers);
    return 0;
}

static int start_workers(struct fastpath *fastpath, const struct dataplane_settings *settings,
                         struct error *error)
{
    for (; fastpath->running < fastpath->resources.workers; fastpath->running++) {
        struct worker *worker = &fastpath->workers[fastpath->running];

        *worker = (struct worker){.fastpath = fastpath, .index = fastpath->running};

        const int result = worker_start(worker, settings, error);
        if (result < 0)
            return result;
    }
    return 0;
}

static void stop(struct fastpath *fastpath)
{
    fastpath->stopping = true;
    for (uint16_t i = 0; i < fastpath->running; i++)
        worker_join(&fastpath->workers[i]);
    if (fastpath->delivery)
        delivery_stop(fastpath->delivery);
    memif_set_readers(NULL);
    host_table_free(fastpath->hosts);
    free(fastpath->workers);
    free(fastpath->readers);
    fib_free(fastpath->fib);
    rte_mempool_free(fastpath->resources.pool);
    *fastpath = (struct fastpath){.fib = NULL};
}

static int start(struct fastpath *fastpath, const struct dataplane_settings *settings,
                 bool relay_only, struct error *error)
{
    *fastpath = (struct fastpath){
        .router_id = settings->router_id,
        .longest_frame = settings->mtu + RTE_ETHER_HDR_LEN +
                         (relay_only ? 2 * RTE_VLAN_HLEN : ENCAPSULATION_TAG_ROOM),
        .ethertype = settings->ethertype,
        .busy_poll = settings->busy_poll,
        .resources = plan_resources(settings),
    };
    int result = make_pool(&fastpath->resources, settings, error);
    if (result == 0)
        result = allocate(fastpath, forwards_for_access(settings), error);
    if (result == 0)
        result = start_workers(fastpath, settings, error);
    if (result == 0 && !relay_only)
        result = delivery_start(&fastpath->delivery, settings, fastpath->resources.pool, error);
    if (result < 0)
        stop(fastpath);
    return result;
}

int fastpath_acquire(struct fastpath **fastpath, const struct dataplane_settings *settings,
                     bool relay_only, struct error *error)
{
    if (!the_fastpath.running) {
        blocking_begin("the workers to start");
        const int result = start(&the_fastpath, settings, relay_only, error);
        blocking_end();
        if (result < 0)
            return result;
    }
    the_fastpath.users++;
    *fastpath = &the_fastpath;
    return 0;
}

void fastpath_release(struct fastpath *fastpath)
{
    if (--fastpath->users || !fastpath_can_stop(fastpath))
        return;
    blocking_begin("the workers to stop");
    stop(fastpath);
    blocking_end();
}

const struct nic_resources *fastpath_resources(const struct fastpath *fastpath)
{
    return &fastpath->resources;
}

int fastpath_reserve(struct fastpath *fastpath, spn_port *port, bool keeps_buffers,
                     struct error *error)
{
    const slotset vacant = ~fastpath->reserved & ~(slot_bit(FIRST_ACCESS_SLOT) - 1);

    if (keeps_buffers && __builtin_popcountll(fastpath->buffered) >= fastpath->resources.devices)
        return FAIL(error, ENOBUFS,
                    "buffers were set aside for %u devices, and more need a restart",
                    fastpath->resources.devices);
    if (*port == SPN_PORT_NONE && !vacant)
        return FAIL(error, ENOSPC, "too many devices change at once; remove the old ones first");
    if (*port == SPN_PORT_NONE)
        *port = (spn_port)__builtin_ctzll(vacant);
    fastpath->reserved |= slot_bit(*port);
    if (keeps_buffers)
        fastpath->buffered |= slot_bit(*port);
    return 0;
}

void fastpath_unreserve(struct fastpath *fastpath, spn_port port)
{
    fastpath->reserved &= ~slot_bit(port);
    fastpath->buffered &= ~slot_bit(port);
    fastpath_reset_counters(fastpath, port);
}
