#include "dataplane/fastpath/worker_port.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "dataplane/fastpath/access.h"
#include "dataplane/fastpath/private.h"

/* Long enough for a full ring to make room at 100 Mbit/s. */
enum {
    CONTROL_RETRY_MS = 10,
};

struct rte_ring *frame_ring_new(uint32_t size)
{
    struct rte_ring *ring = aligned_alloc(RTE_CACHE_LINE_SIZE, rte_ring_get_memsize(size));

    if (ring)
        rte_ring_init(ring, "frames", size, RING_F_SC_DEQ);
    return ring;
}

void frame_ring_free(struct rte_ring *ring)
{
    void *frame;

    while (ring && rte_ring_dequeue(ring, &frame) == 0)
        rte_pktmbuf_free(frame);
    free(ring);
}

static void nic_sender_init(struct nic_sender *sender, const struct nic *nic, uint16_t workers)
{
    sender->nic = *nic;
    sender->contended = nic->tx_queues < workers;
    for (size_t i = 0; i < COUNT_OF(sender->locks); i++)
        sender->locks[i] = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
}

struct worker_port *worker_port_new(const struct fastpath_devices *devices, uint16_t workers)
{
    const uint32_t ring_size = devices->access ? ACCESS_RING : NIC_CONTROL_RING;
    struct worker_port *port = calloc(1, sizeof(*port));

    if (!port)
        return NULL;
    nic_sender_init(&port->wire, &devices->wire, workers);
    nic_sender_init(&port->tap, &devices->tap, workers);
    port->relayed = devices->relayed;
    port->access = devices->access;
    port->doorbell = -1;
    if (devices->doorbell < 0)
        return port;
    port->doorbell = fcntl(devices->doorbell, F_DUPFD_CLOEXEC, 0);
    port->control_in = frame_ring_new(ring_size);
    port->control_out = frame_ring_new(ring_size);
    port->announcements = port->access ? frame_ring_new(ring_size) : NULL;
    if (port->doorbell >= 0 && port->control_in && port->control_out &&
        (port->announcements || !port->access))
        return port;
    worker_port_free(port);
    return NULL;
}

void worker_port_free(struct worker_port *port)
{
    frame_ring_free(port->control_in);
    frame_ring_free(port->control_out);
    frame_ring_free(port->announcements);
    if (port->doorbell >= 0)
        close(port->doorbell);
    free(port);
}

static uint16_t offer_control(struct nic_sender *wire, uint16_t worker, struct rte_mbuf **frames,
                              uint16_t count)
{
    if (wire->nic.control_queue)
        return nic_send(&wire->nic, wire->nic.tx_queues, frames, count);
    return nic_sender_send(wire, worker, frames, count);
}

/* Notes a refusal, and says whether refusals have gone on for too long. */
static bool refused_too_long(struct worker_port *port)
{
    const spn_time now = fastpath_clock();

    if (!port->refused_since)
        port->refused_since = now;
    return now - port->refused_since > CONTROL_RETRY_MS * SPN_MS;
}

bool worker_port_send_control(struct worker_port *port, uint16_t worker, struct frame_stats *stats)
{
    struct rte_mbuf *frames[BURST];
    const uint16_t count =
        (uint16_t)rte_ring_dequeue_burst_start(port->control_out, (void **)frames, BURST, NULL);
    const uint16_t sent = offer_control(&port->wire, worker, frames, count);

    if (sent < count && !refused_too_long(port)) {
        rte_ring_dequeue_finish(port->control_out, sent);
        return sent > 0;
    }
    if (sent < count)
        port->control_lost = true;
    stats_drop(stats, DROP_CONTROL_UNSENT, frames + sent, count - sent);
    rte_ring_dequeue_finish(port->control_out, count);
    port->refused_since = 0;
    return true;
}
