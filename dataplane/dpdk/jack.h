/* An attached port: its devices, and the queues of its control frames. */
#pragma once

#include <pthread.h>

#include <rte_ring.h>

#include "dataplane/dpdk/engine.h"
#include "dataplane/dpdk/tally.h"

enum {
    BURST = 32,
};

/* The sending side of a device. Workers take turns only where it has too few queues. */
struct sender {
    struct nic nic;
    bool contended;
    pthread_mutex_t locks[DATAPLANE_MAX_WORKERS]; /* one for each queue */
};

struct jack {
    /* Since when the device has been refusing a control frame, or 0 */
    _Atomic spn_time refused_since;
    struct sender wire, tap;
    bool relayed;
    /* NULL where control frames travel by another way */
    struct rte_ring *control_in, *control_out;
    int doorbell; /* rung for each frame in `control_in` */
};

/* NULL if memory ran out. */
struct jack *jack_new(const struct engine_port *devices, uint16_t workers);
/* Drops the control frames that still wait. */
void jack_free(struct jack *jack);

/* Offers frames to the device on behalf of a worker, and returns how many it took. */
static inline uint16_t sender_offer(struct sender *sender, uint16_t worker,
                                    struct rte_mbuf **frames, uint16_t count)
{
    if (likely(!sender->contended))
        return nic_send(&sender->nic, worker, frames, count);

    const uint16_t queue = worker % sender->nic.tx_queues;
    pthread_mutex_lock(&sender->locks[queue]);
    count = nic_send(&sender->nic, queue, frames, count);
    pthread_mutex_unlock(&sender->locks[queue]);
    return count;
}

/* Sends data on the wire, or drops it. While a control frame waits for room, data gets none. */
static inline void jack_send_data(struct jack *jack, uint16_t worker, struct tally *tally,
                                  struct rte_mbuf **frames, uint16_t count)
{
    const bool yield = atomic_load_explicit(&jack->refused_since, memory_order_relaxed);

    tally_sent(tally, frames, count, yield ? 0 : sender_offer(&jack->wire, worker, frames, count));
}

/* Sends from `control_out`, and says whether any frame left it. For the home worker alone. */
bool jack_send_control(struct jack *jack, uint16_t worker, struct tally *tally);

/* A ring of `size` frames, a power of two, for a single consumer. NULL if memory ran out. */
struct rte_ring *frame_ring_new(uint32_t size);
/* Drops what it holds. `ring` may be NULL. */
void frame_ring_free(struct rte_ring *ring);
