/* A port as the workers see it: its devices, and the queues of its control frames. */
#pragma once

#include <pthread.h>

#include <rte_ring.h>

#include "dataplane/fastpath/fastpath.h"
#include "dataplane/fastpath/stats.h"

enum {
    BURST = 32,
};

/* The sending side of a device. Workers take turns only where it has too few queues. */
struct nic_sender {
    struct nic nic;
    bool contended;
    pthread_mutex_t locks[DATAPLANE_MAX_WORKERS]; /* one for each queue */
};

struct worker_port {
    /* Since when the device has been refusing a control frame, or 0 */
    _Atomic spn_time refused_since;
    struct nic_sender wire, tap;
    bool relayed, access;
    /* NULL where control frames travel by another way */
    struct rte_ring *control_in, *control_out;
    int doorbell; /* rung for each frame in `control_in`; a duplicate of the caller's */
    struct worker_port *next_retired;

    /* These are read only for an access device */
    struct rte_ring *announcements; /* to be forwarded as if they had come in by it */
    _Atomic int32_t claims_allowed; /* into `control_in` */
    atomic_bool control_lost;
};

/* NULL, with errno set, if memory or descriptors ran out. */
struct worker_port *worker_port_new(const struct fastpath_devices *devices, uint16_t workers);
/* Drops the control frames that still wait. */
void worker_port_free(struct worker_port *port);

/* Offers frames to the device on behalf of a worker, and returns how many it took. */
static inline uint16_t nic_sender_send(struct nic_sender *sender, uint16_t worker,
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
static inline void worker_port_send_data(struct worker_port *port, uint16_t worker,
                                         struct frame_stats *stats, struct rte_mbuf **frames,
                                         uint16_t count)
{
    const bool yield = atomic_load_explicit(&port->refused_since, memory_order_relaxed);

    stats_sent(stats, frames, count,
               yield ? 0 : nic_sender_send(&port->wire, worker, frames, count));
}

/* Sends from `control_out`, and says whether any frame left it. For the home worker alone. */
bool worker_port_send_control(struct worker_port *port, uint16_t worker, struct frame_stats *stats);

/* A ring of `size` frames, a power of two, for a single consumer. NULL if memory ran out. */
struct rte_ring *frame_ring_new(uint32_t size);
/* Drops what it holds. `ring` may be NULL. */
void frame_ring_free(struct rte_ring *ring);
