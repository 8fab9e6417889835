/*
 * A burst is forwarded in two sweeps. The first reads each frame's header and looks up the slots
 * that it goes to. The second takes those slots in turn and sends each its share. A frame that goes
 * to several is never copied: its reference count is raised, and the last device to send it frees
 * it. Whatever is not a data frame that the table accepts leaves the first sweep by a side door,
 * where control frames are picked out and drops get their cause.
 */
#include "dataplane/dpdk/burst.h"

#include <sys/eventfd.h>

#include "dataplane/dpdk/delivery.h"
#include "dataplane/dpdk/frame.h"
#include "dataplane/port/port.h"

/* The frames of a burst that are going somewhere. */
struct batch {
    struct rte_mbuf *frames[BURST];
    slotset out[BURST];
    slotset some, all; /* the union and the intersection of `out` */
    uint16_t count;
};

static bool is_control(const struct shared *shared, const struct rte_mbuf *frame)
{
    return is_control_frame(rte_pktmbuf_mtod(frame, const uint8_t *), frame->data_len,
                            shared->ethertype);
}

static void drop(struct worker *worker, uint32_t slot, enum fate cause, struct rte_mbuf *frame)
{
    tally_drop(&worker->tallies[slot], cause, &frame, 1);
}

/* Passes a control frame on to the event loop. Returns false for any other frame. */
static bool take_control(struct worker *worker, uint32_t slot, struct rte_mbuf *frame)
{
    const struct jack *jack = worker->jacks[slot];

    if (!jack->control_in || !is_control(worker->shared, frame))
        return false;
    if (rte_ring_enqueue(jack->control_in, frame) == 0)
        eventfd_write(jack->doorbell, 1);
    else
        drop(worker, slot, DROP_CONTROL_BACKLOG, frame);
    return true;
}

/* Leaves only the data frames in `frames`, and returns their number. */
static uint16_t sift(struct worker *worker, uint32_t slot, struct rte_mbuf **frames, uint16_t count)
{
    uint16_t data = 0;

    for (uint16_t i = 0; i < count; i++)
        if (!take_control(worker, slot, frames[i]))
            frames[data++] = frames[i];
    tally_add(&worker->tallies[slot], DATA_RECEIVED, data);
    return data;
}

static inline const struct table_route *route_of(const struct table *table,
                                                 const struct rte_mbuf *frame)
{
    return &table->buckets[table_bucket(table, frame_source(frame))];
}

static enum fate cause_of_refusal(const struct worker *worker, const struct table *table,
                                  uint32_t slot, const struct rte_mbuf *frame)
{
    if (!frame_is_data(frame))
        return DROP_MALFORMED;
    if (frame->data_len > worker->shared->longest_frame)
        return DROP_TOO_LONG;
    if (!(table->accepting & slot_bit(slot)))
        return DROP_CLOSED;
    return route_of(table, frame)->source ? DROP_WRONG_PORT : DROP_UNKNOWN_SOURCE;
}

/* The side door. */
static __rte_noinline __rte_cold void refuse(struct worker *worker, const struct table *table,
                                             uint32_t slot, struct rte_mbuf *frame)
{
    if (sift(worker, slot, &frame, 1))
        drop(worker, slot, cause_of_refusal(worker, table, slot, frame), frame);
}

/* The slots that a sound frame goes to. None if it may not come in by `slot`. */
static inline slotset look_up(const struct table *table, uint32_t slot,
                              const struct rte_mbuf *frame)
{
    if (table->shared)
        return table->accepting & slot_bit(slot) ? table->accepting & ~slot_bit(slot) : 0;

    const struct table_route *route = route_of(table, frame);
    return route->in == slot ? route->out : 0;
}

static inline void classify(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                            uint16_t count, struct batch *batch)
{
    const struct table *table = atomic_load_explicit(&worker->shared->table, memory_order_acquire);
    const uint32_t longest = worker->shared->longest_frame;
    slotset some = 0, all = ~(slotset)0;
    uint16_t kept = 0;

    for (uint16_t i = 0; i < count; i++) {
        struct rte_mbuf *frame = frames[i];
        const bool sound = frame_is_data(frame) && frame->data_len <= longest;
        const slotset out = likely(sound) ? look_up(table, slot, frame) : 0;

        if (unlikely(!out)) {
            refuse(worker, table, slot, frame);
            continue;
        }
        batch->frames[kept] = frame;
        batch->out[kept++] = out;
        some |= out;
        all &= out;
    }
    batch->some = some;
    batch->all = all;
    batch->count = kept;
    tally_add(&worker->tallies[slot], DATA_RECEIVED, kept);
}

/* Gives each frame one reference for each of its slots among `wanted`. */
static inline void replicate(struct batch *batch, slotset wanted)
{
    if (wanted & batch->all && __builtin_popcountll(wanted) == 1)
        return;
    for (uint16_t i = 0; i < batch->count; i++) {
        const uint16_t copies = (uint16_t)__builtin_popcountll(batch->out[i] & wanted);

        if (likely(copies))
            rte_mbuf_refcnt_set(batch->frames[i], copies);
        else
            rte_pktmbuf_free(batch->frames[i]);
    }
}

static inline void send_share(struct worker *worker, const struct batch *batch, uint32_t slot)
{
    struct tally *tally = &worker->tallies[slot];
    struct rte_mbuf *share[BURST]; /* a list of its own, which a driver is free to reorder */
    uint16_t count = 0;

    if (batch->all & slot_bit(slot)) {
        memcpy(share, batch->frames, sizeof(share));
        count = batch->count;
    } else {
        for (uint16_t i = 0; i < batch->count; i++)
            if (batch->out[i] & slot_bit(slot))
                share[count++] = batch->frames[i];
    }

    if (unlikely(!worker->jacks[slot]))
        tally_drop(tally, DROP_ABSENT, share, count);
    else if (slot == SLOT_INTERFACE)
        delivery_submit(worker->shared->delivery, tally, share, count);
    else
        jack_send_data(worker->jacks[slot], worker->index, tally, share, count);
}

/* The batch's slots, less the interface if its copies would only be dropped. */
static inline slotset wanted_slots(struct worker *worker, const struct batch *batch)
{
    const slotset interface = slot_bit(SLOT_INTERFACE);
    const bool present = worker->jacks[SLOT_INTERFACE];

    if (!(batch->some & interface) ||
        (present && delivery_has_room(worker->shared->delivery, batch->count)))
        return batch->some;
    /* Frames from a port all have a local copy, and frames from the interface have none. */
    tally_add(&worker->tallies[SLOT_INTERFACE], present ? DROP_SEND_FULL : DROP_ABSENT,
              batch->count);
    return batch->some & ~interface;
}

static void follow_trees(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                         uint16_t count)
{
    struct batch batch;

    for (uint16_t i = 0; i < count; i++)
        rte_prefetch0(rte_pktmbuf_mtod(frames[i], void *));
    classify(worker, slot, frames, count, &batch);

    const slotset wanted = wanted_slots(worker, &batch);
    replicate(&batch, wanted);
    for (slotset rest = wanted; rest; rest &= rest - 1)
        send_share(worker, &batch, (uint32_t)__builtin_ctzll(rest));
}

static void relay_to_tap(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                         uint16_t count)
{
    count = sift(worker, slot, frames, count);

    const uint16_t sent = outlet_send(&worker->jacks[slot]->tap, worker->index, frames, count);
    tally_drop(&worker->tallies[slot], DROP_TAP_REFUSED, frames + sent, count - sent);
}

/* Only the daemon may send control frames, and it does not use the TAP. */
static void relay_to_wire(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                          uint16_t count)
{
    uint16_t data = 0;

    for (uint16_t i = 0; i < count; i++) {
        if (is_control(worker->shared, frames[i]))
            drop(worker, slot, DROP_FORGED_CONTROL, frames[i]);
        else
            frames[data++] = frames[i];
    }
    jack_send_data(worker->jacks[slot], worker->index, &worker->tallies[slot], frames, data);
}

void burst_forward(struct worker *worker, const struct input *input, struct rte_mbuf **frames,
                   uint16_t count)
{
    switch (input->kind) {
    case INPUT_INTERFACE:
        /* Whatever a local host sends leaves as data, so no host can speak to a daemon. */
        for (uint16_t i = 0; i < count; i++)
            frame_wrap(frames[i], worker->shared->router_id);
        /* fall through */
    case INPUT_WIRE:
        follow_trees(worker, input->slot, frames, count);
        break;
    case INPUT_RELAYED_WIRE:
        relay_to_tap(worker, input->slot, frames, count);
        break;
    case INPUT_RELAYED_TAP:
        relay_to_wire(worker, input->slot, frames, count);
        break;
    }
}

void burst_shed(struct worker *worker, const struct input *input, struct rte_mbuf **frames,
                uint16_t count)
{
    tally_drop(&worker->tallies[input->slot], DROP_OVERLOAD, frames,
               sift(worker, input->slot, frames, count));
}
