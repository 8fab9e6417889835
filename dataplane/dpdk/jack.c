#include "dataplane/dpdk/jack.h"

#include <stdlib.h>

#include "dataplane/dpdk/clock.h"

/* Long enough for a full ring to make room at 100 Mbit/s. */
enum {
    CONTROL_PATIENCE_MS = 10,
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

static void sender_init(struct sender *sender, const struct nic *nic, uint16_t workers)
{
    sender->nic = *nic;
    sender->contended = nic->tx_queues < workers;
    for (size_t i = 0; i < COUNT_OF(sender->locks); i++)
        sender->locks[i] = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
}

struct jack *jack_new(const struct engine_port *devices, uint16_t workers)
{
    struct jack *jack = calloc(1, sizeof(*jack));

    if (!jack)
        return NULL;
    sender_init(&jack->wire, &devices->wire, workers);
    sender_init(&jack->tap, &devices->tap, workers);
    jack->relayed = devices->relayed;
    jack->doorbell = devices->doorbell;
    if (devices->doorbell < 0)
        return jack;
    jack->control_in = frame_ring_new(ENGINE_CONTROL_RING);
    jack->control_out = frame_ring_new(ENGINE_CONTROL_RING);
    if (jack->control_in && jack->control_out)
        return jack;
    jack_free(jack);
    return NULL;
}

void jack_free(struct jack *jack)
{
    frame_ring_free(jack->control_in);
    frame_ring_free(jack->control_out);
    free(jack);
}

static uint16_t offer_control(struct sender *wire, uint16_t worker, struct rte_mbuf **frames,
                              uint16_t count)
{
    if (wire->nic.control_queue)
        return nic_send(&wire->nic, wire->nic.tx_queues, frames, count);
    return sender_offer(wire, worker, frames, count);
}

/* Notes a refusal, and says whether refusals have gone on for too long. */
static bool out_of_patience(struct jack *jack)
{
    const spn_time now = engine_clock();

    if (!jack->refused_since)
        jack->refused_since = now;
    return now - jack->refused_since > CONTROL_PATIENCE_MS * SPN_MS;
}

bool jack_send_control(struct jack *jack, uint16_t worker, struct tally *tally)
{
    struct rte_mbuf *frames[BURST];
    const uint16_t count =
        (uint16_t)rte_ring_dequeue_burst_start(jack->control_out, (void **)frames, BURST, NULL);
    const uint16_t sent = offer_control(&jack->wire, worker, frames, count);

    if (sent < count && !out_of_patience(jack)) {
        rte_ring_dequeue_finish(jack->control_out, sent);
        return sent > 0;
    }
    tally_drop(tally, DROP_CONTROL_UNSENT, frames + sent, count - sent);
    rte_ring_dequeue_finish(jack->control_out, count);
    jack->refused_since = 0;
    return true;
}
