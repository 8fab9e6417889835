/* Starts and stops the engine, and sizes its one pool of buffers so that it cannot run dry. */
#include <stdlib.h>

#include <rte_errno.h>

#include "dataplane/dpdk/delivery.h"
#include "dataplane/dpdk/state.h"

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

static struct engine the_engine;

static struct engine_resources plan_resources(const struct dataplane_settings *settings)
{
    struct engine_resources resources = {.workers = (uint16_t)MAX(settings->core_count, 1),
                                         .devices = SPARE_DEVICES};

    resources.rx_queues =
        settings->queues ? (uint16_t)MIN(settings->queues, NIC_MAX_QUEUES) : resources.workers;
    for (size_t i = 0; i < COUNT_OF(settings->ports); i++)
        if (settings->ports[i].device[0])
            resources.devices++;
    return resources;
}

/* Enough for every ring, queue and cache to be full at once. */
static uint32_t buffers_needed(const struct engine_resources *resources)
{
    const uint32_t device = resources->rx_queues * ENGINE_RX_RING +
                            resources->workers * ENGINE_TX_RING + 4 * ENGINE_CONTROL_RING;

    return resources->devices * device + (resources->workers + 1) * WORKER_BUFFERS + DELIVERY_RING +
           RTE_MAX_ETHPORTS * TAP_BUFFERS;
}

/*
 * More than any frame that may pass, so one that a driver has chained is too long by its first part
 * alone. net_af_packet wants the default size whatever the MTU.
 */
static uint32_t buffer_size(uint16_t mtu)
{
    const uint32_t room = RTE_ALIGN(mtu + FRAME_OVERHEAD, BUFFER_STEP);

    return RTE_PKTMBUF_HEADROOM + MAX(room, (uint32_t)RTE_MBUF_DEFAULT_DATAROOM);
}

uint32_t engine_megabytes(const struct dataplane_settings *settings)
{
    const struct engine_resources resources = plan_resources(settings);
    const uint64_t each = buffer_size(settings->mtu) + BUFFER_OVERHEAD;

    return (uint32_t)(each * buffers_needed(&resources) >> 20) + 1;
}

/*
 * Without huge pages there is no hardware, and so no need to keep each buffer within one page. That
 * would start them all at the same place in a page, where they compete for a few cache sets.
 */
static int make_pool(struct engine_resources *resources, uint16_t mtu, struct error *error)
{
    const uint32_t count = buffers_needed(resources), size = buffer_size(mtu);
    const unsigned flags = rte_eal_has_hugepages() ? 0 : RTE_MEMPOOL_F_NO_IOVA_CONTIG;

    if (size > UINT16_MAX)
        return FAIL(error, EINVAL, "mtu: %u is more than a DPDK buffer holds", mtu);
    resources->pool =
        rte_mempool_create("engine", count, sizeof(struct rte_mbuf) + size, POOL_CACHE,
                           sizeof(struct rte_pktmbuf_pool_private), rte_pktmbuf_pool_init, NULL,
                           rte_pktmbuf_init, NULL, SOCKET_ID_ANY, flags);
    if (!resources->pool)
        return FAIL(error, ENOMEM, "cannot allocate %" PRIu64 " MB for %u packet buffers: %s",
                    (uint64_t)count * size >> 20, count, rte_strerror(rte_errno));
    return 0;
}

static int make_shared(struct engine *engine, const struct dataplane_settings *settings,
                       struct error *error)
{
    struct shared *shared = &engine->shared;

    shared->router_id = settings->router_id;
    shared->longest_frame = settings->mtu + RTE_ETHER_HDR_LEN;
    shared->ethertype = settings->ethertype;
    shared->worker_count = engine->resources.workers;
    shared->busy_poll = settings->busy_poll;
    shared->table = engine->table = table_new(&(struct spn_plan){0});
    shared->readers =
        aligned_alloc(RTE_CACHE_LINE_SIZE, rte_rcu_qsbr_get_memsize(shared->worker_count));
    engine->workers =
        aligned_alloc(RTE_CACHE_LINE_SIZE, shared->worker_count * sizeof(struct worker));
    if (!engine->table || !shared->readers || !engine->workers)
        return FAIL(error, ENOMEM, "cannot start the workers: out of memory");
    rte_rcu_qsbr_init(shared->readers, shared->worker_count);
    return 0;
}

static int start_threads(struct engine *engine, const struct dataplane_settings *settings,
                         struct error *error)
{
    for (; engine->running < engine->resources.workers; engine->running++) {
        struct worker *worker = &engine->workers[engine->running];

        *worker = (struct worker){.shared = &engine->shared, .index = engine->running};

        const int status = worker_start(worker, settings, error);
        if (status < 0)
            return status;
    }
    if (settings->forwarder != FORWARDER_DPDK)
        return 0;
    return delivery_start(&engine->shared.delivery, settings, engine->resources.pool, error);
}

static void stop(struct engine *engine)
{
    engine->shared.stopping = true;
    for (uint16_t i = 0; i < engine->running; i++)
        worker_join(&engine->workers[i]);
    if (engine->shared.delivery)
        delivery_stop(engine->shared.delivery);
    free(engine->workers);
    free(engine->shared.readers);
    table_free(engine->table);
    rte_mempool_free(engine->resources.pool);
    *engine = (struct engine){0};
}

static int start(struct engine *engine, const struct dataplane_settings *settings,
                 struct error *error)
{
    engine->resources = plan_resources(settings);

    int status = make_pool(&engine->resources, settings->mtu, error);
    if (status == 0)
        status = make_shared(engine, settings, error);
    if (status == 0)
        status = start_threads(engine, settings, error);
    if (status < 0)
        stop(engine);
    return status;
}

int engine_acquire(struct engine **engine, const struct dataplane_settings *settings,
                   struct error *error)
{
    const int status = the_engine.users ? 0 : start(&the_engine, settings, error);

    if (status < 0)
        return status;
    the_engine.users++;
    *engine = &the_engine;
    return 0;
}

void engine_release(struct engine *engine)
{
    if (--engine->users == 0)
        stop(engine);
}

const struct engine_resources *engine_resources(const struct engine *engine)
{
    return &engine->resources;
}
