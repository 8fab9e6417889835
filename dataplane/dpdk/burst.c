/*
 * One sweep over a burst reads each frame's header and looks up the slots that it goes to. Each of
 * those slots is then sent its share. A frame that goes to several is never copied: its reference
 * count is raised, and the last device to send it frees it.
 *
 * The sweep only asks whether the whole burst is in order. If not, it is weeded frame by frame,
 * which is where control frames are picked out and drops get their cause, and swept again.
 */
#include "dataplane/dpdk/burst.h"

#include <sys/eventfd.h>

#include "dataplane/dpdk/delivery.h"
#include "dataplane/dpdk/frame.h"
#include "dataplane/port/port.h"

enum {
    SHORTEST_SAFE_FRAME = 17, /* i40e and ice must not be given less to send */
};

struct batch {
    struct rte_mbuf **frames;
    uint16_t count;
    slotset out[BURST]; /* not filled in for a shared tree */
    slotset some, all;  /* the union and the intersection of `out` */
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

/* Notes where the frames go, and returns whether every one may pass. */
static __rte_always_inline bool sweep(struct batch *batch, const struct table *table, bool shared,
                                      uint32_t slot, uint32_t longest)
{
    const slotset branches = table->accepting & ~slot_bit(slot);
    slotset some = shared ? branches : 0, all = shared ? branches : ~(slotset)0;
    struct scrutiny scrutiny = {0};

#pragma GCC unroll 2
    for (size_t i = 0, count = batch->count; i < count; i++) {
        const struct rte_mbuf *frame = batch->frames[i];

        if (unlikely((uint32_t)frame->data_len - SHORTEST_DATA_FRAME >
                     longest - SHORTEST_DATA_FRAME))
            return false;
        scrutiny_add(&scrutiny, frame);
        if (shared)
            continue;

        const struct table_route *route = table_find(table, frame_source(frame));
        if (unlikely(route->in != slot))
            return false;
        batch->out[i] = route->out;
        some |= route->out;
        all &= route->out;
    }
    batch->some = some;
    batch->all = all;
    return scrutiny_passed(&scrutiny) && table->accepting & slot_bit(slot);
}

/* Has the compiler make a loop for each kind of table. */
static inline bool look_up(struct batch *batch, const struct table *table, uint32_t slot,
                           uint32_t longest)
{
    return table->shared ? sweep(batch, table, true, slot, longest)
                         : sweep(batch, table, false, slot, longest);
}

/* DATA_RECEIVED for a frame that may pass, and otherwise why it may not. */
static enum fate judge(const struct worker *worker, const struct table *table, uint32_t slot,
                       const struct rte_mbuf *frame)
{
    if (!frame_is_data(frame))
        return DROP_NOT_DATA;
    if (frame->data_len > worker->shared->longest_frame)
        return DROP_TOO_LONG;
    if (!(table->accepting & slot_bit(slot)))
        return DROP_CLOSED;

    const struct table_route *route = table_find(table, frame_source(frame));
    if (table->shared || route->in == slot)
        return DATA_RECEIVED;
    return route->source ? DROP_WRONG_PORT : DROP_UNKNOWN_SOURCE;
}

/* Leaves only the frames that may pass in `frames`, and returns their number. */
static uint16_t weed(struct worker *worker, const struct table *table, uint32_t slot,
                     struct rte_mbuf **frames, uint16_t count)
{
    uint16_t kept = 0;

    for (uint16_t i = 0; i < count; i++) {
        const enum fate fate = judge(worker, table, slot, frames[i]);

        if (fate == DATA_RECEIVED)
            frames[kept++] = frames[i];
        else if (sift(worker, slot, &frames[i], 1))
            drop(worker, slot, fate, frames[i]);
    }
    return kept;
}

/* Gives each frame one reference for each of its slots among `wanted`. */
static inline void replicate(const struct batch *batch, slotset wanted)
{
    const bool alike = batch->some == batch->all;

    if (alike && __builtin_popcountll(wanted) == 1)
        return;
    for (uint16_t i = 0; i < batch->count; i++) {
        const slotset out = alike ? wanted : batch->out[i] & wanted;

        if (likely(out))
            rte_mbuf_refcnt_set(batch->frames[i], (uint16_t)__builtin_popcountll(out));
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

static void follow_trees(struct worker *worker, uint32_t slot, struct rte_mbuf *frames[BURST],
                         uint16_t count)
{
    const struct table *table = atomic_load_explicit(&worker->shared->table, memory_order_acquire);
    struct batch batch;

    batch.frames = frames;
    batch.count = count;
    while (unlikely(!look_up(&batch, table, slot, worker->shared->longest_frame))) {
        batch.count = weed(worker, table, slot, frames, batch.count);
        if (batch.count == 0)
            return;
    }
    tally_add(&worker->tallies[slot], DATA_RECEIVED, batch.count);

    const slotset wanted = wanted_slots(worker, &batch);
    replicate(&batch, wanted);
    for (slotset rest = wanted; rest; rest &= rest - 1)
        send_share(worker, &batch, (uint32_t)__builtin_ctzll(rest));
}

/* Leaves only the frames of a length that any device takes, and returns their number. */
static uint16_t gauge(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                      uint16_t count)
{
    const uint32_t longest = worker->shared->longest_frame + 2 * RTE_VLAN_HLEN;
    uint16_t kept = 0;

    for (uint16_t i = 0; i < count; i++) {
        if (frames[i]->pkt_len < SHORTEST_SAFE_FRAME)
            drop(worker, slot, DROP_NOT_DATA, frames[i]);
        else if (frames[i]->pkt_len > longest)
            drop(worker, slot, DROP_TOO_LONG, frames[i]);
        else
            frames[kept++] = frames[i];
    }
    return kept;
}

static void relay_to_tap(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                         uint16_t count)
{
    count = gauge(worker, slot, frames, sift(worker, slot, frames, count));

    const uint16_t sent = sender_offer(&worker->jacks[slot]->tap, worker->index, frames, count);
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
    data = gauge(worker, slot, frames, data);
    jack_send_data(worker->jacks[slot], worker->index, &worker->tallies[slot], frames, data);
}

void burst_forward(struct worker *worker, const struct input *input, struct rte_mbuf *frames[BURST],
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
