/*
 * Every router delivers every frame locally, and a write to a TAP costs as much as forwarding
 * dozens of frames. So a worker writes only small bursts itself, where waking another thread would
 * be the greater cost. Larger bursts go through a ring to a thread that does nothing else. When
 * that thread falls behind, local copies are dropped and transit traffic keeps its pace.
 */
#include "dataplane/fastpath/delivery.h"

#include <semaphore.h>
#include <stdlib.h>

#include "dataplane/base/blocking.h"
#include "dataplane/base/thread.h"
#include "dataplane/fastpath/frame.h"
#include "dataplane/fastpath/worker_port.h"

enum {
    MAX_DIRECT_BURST = 4,
    CLAIM_ROOM = 128, /* of the ring, kept for this router's own claims when they come back */
};

struct delivery {
    struct rte_ring *ring;
    struct rte_mempool *pool;
    uint32_t claim_room;
    pthread_t thread;
    atomic_bool stopping;

    /* Workers read `ring` for every burst, so what changes is kept off its cache line. */
    uint8_t padding[RTE_CACHE_LINE_SIZE];
    sem_t work;
    pthread_mutex_t lock; /* held for taking from the ring, and for all that follows */
    bool present;
    struct nic interface;
    struct frame_stats stats;
};

static void deliver(struct delivery *delivery, struct rte_mbuf **frames, uint16_t count)
{
    struct rte_mbuf *inner[BURST];
    uint16_t ready = 0;

    if (!delivery->present) {
        stats_drop(&delivery->stats, DROP_ABSENT, frames, count);
        return;
    }
    for (uint16_t i = 0; i < count; i++) {
        inner[ready] = frame_unwrap(frames[i], delivery->pool);
        if (inner[ready])
            ready++;
    }
    stats_add(&delivery->stats, DROP_NO_BUFFER, count - ready);
    stats_sent(&delivery->stats, inner, ready, nic_send(&delivery->interface, 0, inner, ready));
}

static void deliver_from_ring(struct delivery *delivery)
{
    struct rte_mbuf *frames[BURST];

    pthread_mutex_lock(&delivery->lock);
    const uint32_t count = rte_ring_dequeue_burst(delivery->ring, (void **)frames, BURST, NULL);
    if (count)
        deliver(delivery, frames, (uint16_t)count);
    pthread_mutex_unlock(&delivery->lock);
}

/* Each burst in the ring comes with one post, so one burst for each post keeps it drained. */
static void *delivery_main(void *argument)
{
    struct delivery *delivery = argument;

    while (!delivery->stopping)
        if (sem_wait(&delivery->work) == 0)
            deliver_from_ring(delivery);
    return NULL;
}

/* With the lock held and the ring empty, no earlier frame can be overtaken. */
static bool deliver_at_once(struct delivery *delivery, struct rte_mbuf **frames, uint16_t count)
{
    if (count > MAX_DIRECT_BURST || pthread_mutex_trylock(&delivery->lock) != 0)
        return false;

    const bool first_in_line = rte_ring_empty(delivery->ring);
    if (first_in_line)
        deliver(delivery, frames, count);
    pthread_mutex_unlock(&delivery->lock);
    return first_in_line;
}

void delivery_submit(struct delivery *delivery, struct frame_stats *stats, struct rte_mbuf **frames,
                     uint16_t count)
{
    if (deliver_at_once(delivery, frames, count))
        return;
    if (rte_ring_enqueue_bulk(delivery->ring, (void **)frames, count, NULL))
        sem_post(&delivery->work);
    else
        stats_drop(stats, DROP_SEND_FULL, frames, count);
}

bool delivery_has_room(const struct delivery *delivery, uint16_t count)
{
    return rte_ring_free_count(delivery->ring) >= count + delivery->claim_room;
}

void delivery_set_device(struct delivery *delivery, const struct nic *interface)
{
    blocking_begin("local delivery");
    pthread_mutex_lock(&delivery->lock);
    blocking_end();
    delivery->present = interface != NULL;
    if (interface)
        delivery->interface = *interface;
    pthread_mutex_unlock(&delivery->lock);
}

const struct frame_stats *delivery_stats(const struct delivery *delivery)
{
    return &delivery->stats;
}

static void release(struct delivery *delivery)
{
    frame_ring_free(delivery->ring);
    sem_destroy(&delivery->work);
    free(delivery);
}

/* The thread keeps off the workers' cores, unless there are no others. */
static int start_thread(struct delivery *delivery, const struct dataplane_settings *settings,
                        struct error *error)
{
    cpu_set_t cores = {0};

    sched_getaffinity(0, sizeof(cores), &cores);
    for (uint32_t i = 0; i < settings->core_count; i++)
        CPU_CLR(settings->cores[i], &cores);
    return thread_start(&delivery->thread, "spn-deliver", &cores, delivery_main, delivery, error);
}

int delivery_start(struct delivery **started, const struct dataplane_settings *settings,
                   struct rte_mempool *pool, struct error *error)
{
    struct delivery *delivery = malloc(sizeof(*delivery));

    if (!delivery)
        return FAIL(error, ENOMEM, "out of memory");
    *delivery = (struct delivery){.ring = frame_ring_new(DELIVERY_RING),
                                  .pool = pool,
                                  .claim_room = settings->access.bridged ? CLAIM_ROOM : 0,
                                  .lock = PTHREAD_MUTEX_INITIALIZER};
    sem_init(&delivery->work, 0, 0);

    const int result = delivery->ring ? start_thread(delivery, settings, error)
                                      : FAIL(error, ENOMEM, "out of memory");
    if (result < 0)
        release(delivery);
    else
        *started = delivery;
    return result;
}

void delivery_stop(struct delivery *delivery)
{
    delivery->stopping = true;
    sem_post(&delivery->work);
    pthread_join(delivery->thread, NULL);
    release(delivery);
}
