/*
 * `classify` reads the header of each frame in a burst and looks up the slots that it goes to. Each
 * of those slots is then sent its share. A frame that goes to several is never copied: its
 * reference count is raised, and the last device to send it frees it.
 *
 * For speed, `classify` only says whether the whole burst may pass. If not, `drop_invalid` goes
 * frame by frame: it joins chained buffers, picks out control frames and counts each drop under its
 * reason. What is left is classified again.
 *
 * Frames from hosts are wrapped as they enter, even if they go no further than another access
 * device. So every way out takes the same kind of frame, and no host can speak to a daemon.
 */
#include "dataplane/fastpath/burst.h"

#include <sys/eventfd.h>

#include "dataplane/fastpath/access_burst.h"
#include "dataplane/fastpath/delivery.h"
#include "dataplane/fastpath/frame.h"

struct burst {
    struct rte_mbuf **frames;
    uint16_t count;
    slotset out[BURST]; /* not filled in for a shared tree */
    slotset some, all;  /* the union and the intersection of `out` */
    slotset devices;    /* the access devices that SLOT_ACCESS stands for, if it is among them */
};

static void drop(struct worker *worker, uint32_t slot, enum frame_counter reason,
                 struct rte_mbuf *frame)
{
    stats_drop(&worker->stats[slot], reason, &frame, 1);
}

/*
 * A driver may fill only a part of each buffer and chain the next, as e1000's does beyond a power
 * of two. All else here takes a frame to be one buffer, which holds any that is not too long.
 * Leaves only such frames in `frames`, and returns their number.
 */
static uint16_t join_chains(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                            uint16_t count)
{
    uint16_t kept = 0;

    for (uint16_t i = 0; i < count; i++) {
        if (rte_pktmbuf_linearize(frames[i]) == 0) {
            frames[kept++] = frames[i];
        } else {
            stats_add(&worker->stats[slot], DATA_RECEIVED, 1);
            drop(worker, slot, DROP_TOO_LONG, frames[i]);
        }
    }
    return kept;
}

/* Passes a control frame on to the event loop. Returns false for any other frame. */
static bool take_control(struct worker *worker, uint32_t slot, struct rte_mbuf *frame)
{
    const struct worker_port *port = worker->ports[slot];

    if (!port->control_in || !frame_is_control(frame, worker->fastpath->ethertype))
        return false;
    if (rte_ring_enqueue(port->control_in, frame) == 0)
        eventfd_write(port->doorbell, 1);
    else
        drop(worker, slot, DROP_CONTROL_BACKLOG, frame);
    return true;
}

/* Leaves only the data frames in `frames`, and returns their number. */
static uint16_t extract_control(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                                uint16_t count)
{
    uint16_t data = 0;

    for (uint16_t i = 0; i < count; i++)
        if (!take_control(worker, slot, frames[i]))
            frames[data++] = frames[i];
    stats_add(&worker->stats[slot], DATA_RECEIVED, data);
    return data;
}

/* Notes where the frames go, and returns whether every one may pass. */
static __rte_always_inline bool classify(struct burst *burst, const struct fib *fib, bool shared,
                                         uint32_t slot, uint32_t longest)
{
    const slotset branches = fib->accepting & ~slot_bit(slot);
    slotset some = shared ? branches : 0, all = shared ? branches : ~(slotset)0;
    struct header_check check = {0};

#pragma GCC unroll 2
    for (size_t i = 0, count = burst->count; i < count; i++) {
        const struct rte_mbuf *frame = burst->frames[i];

        if (unlikely(frame->pkt_len - SHORTEST_DATA_FRAME > longest - SHORTEST_DATA_FRAME ||
                     frame->pkt_len != frame->data_len))
            return false;
        header_check_add(&check, frame);
        if (shared)
            continue;

        const struct fib_entry *entry = fib_lookup(fib, frame_source(frame));
        if (unlikely(entry->in != slot))
            return false;
        burst->out[i] = entry->out;
        some |= entry->out;
        all &= entry->out;
    }
    burst->some = some;
    burst->all = all;
    return header_check_passed(&check) && fib->accepting & slot_bit(slot);
}

/* Has the compiler make a loop for each kind of FIB. */
static inline bool look_up(struct burst *burst, const struct fib *fib, uint32_t slot,
                           uint32_t longest)
{
    return fib->shared ? classify(burst, fib, true, slot, longest)
                       : classify(burst, fib, false, slot, longest);
}

/* DATA_RECEIVED for a frame that may pass, and otherwise why it may not. */
static enum frame_counter drop_reason(const struct worker *worker, const struct fib *fib,
                                      uint32_t slot, const struct rte_mbuf *frame)
{
    if (!frame_is_data(frame))
        return DROP_NOT_DATA;
    if (frame->data_len > worker->fastpath->longest_frame)
        return DROP_TOO_LONG;
    if (!(fib->accepting & slot_bit(slot)))
        return DROP_CLOSED;

    const struct fib_entry *entry = fib_lookup(fib, frame_source(frame));
    if (fib->shared || entry->in == slot)
        return DATA_RECEIVED;
    return entry->source ? DROP_WRONG_PORT : DROP_UNKNOWN_SOURCE;
}

/* Leaves only the frames that may pass in `frames`, and returns their number. */
static uint16_t drop_invalid(struct worker *worker, const struct fib *fib, uint32_t slot,
                             struct rte_mbuf **frames, uint16_t count)
{
    uint16_t kept = 0;

    count = join_chains(worker, slot, frames, count);
    for (uint16_t i = 0; i < count; i++) {
        const enum frame_counter reason = drop_reason(worker, fib, slot, frames[i]);

        if (reason == DATA_RECEIVED)
            frames[kept++] = frames[i];
        else if (extract_control(worker, slot, &frames[i], 1))
            drop(worker, slot, reason, frames[i]);
    }
    return kept;
}

/* Gives each frame one reference for each of its slots among `wanted`. */
static inline void replicate(const struct burst *burst, slotset wanted)
{
    const bool alike = burst->some == burst->all;

    if (alike && __builtin_popcountll(wanted) == 1)
        return;
    for (uint16_t i = 0; i < burst->count; i++) {
        const slotset out = alike ? wanted : burst->out[i] & wanted;

        if (likely(out))
            rte_mbuf_refcnt_set(burst->frames[i], (uint16_t)__builtin_popcountll(out));
        else
            rte_pktmbuf_free(burst->frames[i]);
    }
}

static inline void send_share(struct worker *worker, const struct burst *burst, uint32_t slot)
{
    struct frame_stats *stats = &worker->stats[slot];
    struct rte_mbuf *share[BURST]; /* a list of its own, which a driver is free to reorder */
    uint16_t count = 0;

    if (burst->some == burst->all || burst->all & slot_bit(slot)) {
        memcpy(share, burst->frames, sizeof(share));
        count = burst->count;
    } else {
        for (uint16_t i = 0; i < burst->count; i++)
            if (burst->out[i] & slot_bit(slot))
                share[count++] = burst->frames[i];
    }

    if (unlikely(!worker->ports[slot]) && slot == SLOT_ACCESS)
        access_send(worker, burst->devices, share, count);
    else if (unlikely(!worker->ports[slot]))
        stats_drop(stats, DROP_ABSENT, share, count);
    else if (slot == SLOT_LOCAL)
        delivery_submit(worker->fastpath->delivery, stats, share, count);
    else
        worker_port_send_data(worker->ports[slot], worker->index, stats, share, count);
}

/* The burst's slots, less the interface if its copies would only be dropped. */
static inline slotset wanted_slots(struct worker *worker, const struct burst *burst)
{
    const slotset interface = slot_bit(SLOT_LOCAL);
    const bool present = worker->ports[SLOT_LOCAL];

    if (!(burst->some & interface) ||
        (present && delivery_has_room(worker->fastpath->delivery, burst->count)))
        return burst->some;
    /* Frames from a port all have a local copy, and frames from the interface have none. */
    stats_add(&worker->stats[SLOT_LOCAL], present ? DROP_SEND_FULL : DROP_ABSENT, burst->count);
    if (present && worker->fastpath->hosts)
        access_rescue_claims(worker, burst->frames, burst->count);
    return burst->some & ~interface;
}

static __rte_always_inline void send_burst(struct worker *worker, const struct burst *burst)
{
    const slotset wanted = wanted_slots(worker, burst);

    replicate(burst, wanted);
    for (slotset rest = wanted; rest; rest &= rest - 1)
        send_share(worker, burst, (uint32_t)__builtin_ctzll(rest));
}

static inline slotset open_access(const struct worker *worker)
{
    return atomic_load_explicit(&worker->fastpath->open_access, memory_order_acquire);
}

static void add_devices(struct burst *burst)
{
    if (burst->some != burst->all)
        for (uint16_t i = 0; i < burst->count; i++)
            burst->out[i] |= slot_bit(SLOT_ACCESS);
    burst->some |= slot_bit(SLOT_ACCESS);
    burst->all |= slot_bit(SLOT_ACCESS);
}

static void follow_trees(struct worker *worker, uint32_t slot, struct rte_mbuf *frames[BURST],
                         uint16_t count)
{
    const struct fib *fib = atomic_load_explicit(&worker->fastpath->fib, memory_order_acquire);
    struct burst burst;

    burst.frames = frames;
    burst.count = count;
    while (unlikely(!look_up(&burst, fib, slot, worker->fastpath->longest_frame))) {
        burst.count = drop_invalid(worker, fib, slot, frames, burst.count);
        if (burst.count == 0)
            return;
    }
    stats_add(&worker->stats[slot], DATA_RECEIVED, burst.count);

    burst.devices = open_access(worker);
    if (unlikely(burst.devices)) {
        access_forget_senders(worker, frames, burst.count);
        add_devices(&burst);
    }
    send_burst(worker, &burst);
}

/* From hosts */

static void wrap(const struct worker *worker, struct rte_mbuf **frames, uint16_t count)
{
    for (uint16_t i = 0; i < count; i++)
        frame_wrap(frames[i], worker->fastpath->router_id);
}

/* Sends on wrapped frames that entered by `slot`. Hosts here reach each other without any tree. */
static void flood_from_host(struct worker *worker, uint32_t slot, slotset open,
                            struct rte_mbuf *frames[BURST], uint16_t count)
{
    const struct fib *fib = atomic_load_explicit(&worker->fastpath->fib, memory_order_acquire);
    const slotset trees = fib_ways_from_here(fib, worker->fastpath->router_id);
    const slotset ways = (trees | slot_bit(SLOT_LOCAL)) & ~slot_bit(slot);
    struct burst burst = {.frames = frames,
                          .count = count,
                          .some = ways,
                          .all = ways,
                          .devices = open & ~slot_bit(slot)};

    if (burst.devices)
        add_devices(&burst);
    if (count)
        send_burst(worker, &burst);
}

/* Leaves only the wrapped frames that are of a fit length, and returns their number. */
static uint16_t drop_misfits(struct worker *worker, struct rte_mbuf **frames, uint16_t count)
{
    uint16_t kept = 0;

    for (uint16_t i = 0; i < count; i++) {
        if (frames[i]->pkt_len < SHORTEST_DATA_FRAME)
            drop(worker, SLOT_LOCAL, DROP_NOT_DATA, frames[i]);
        else if (frames[i]->pkt_len > worker->fastpath->longest_frame)
            drop(worker, SLOT_LOCAL, DROP_TOO_LONG, frames[i]);
        else
            frames[kept++] = frames[i];
    }
    return kept;
}

static void share_with_devices(struct worker *worker, slotset open, struct rte_mbuf *frames[BURST],
                               uint16_t count)
{
    stats_add(&worker->stats[SLOT_LOCAL], DATA_RECEIVED, count);
    count = drop_misfits(worker, frames, count);
    access_forget_senders(worker, frames, count);
    flood_from_host(worker, SLOT_LOCAL, open, frames, count);
}

static void enter_by_device(struct worker *worker, uint32_t slot, struct rte_mbuf *frames[BURST],
                            uint16_t count)
{
    const slotset open = open_access(worker);

    count = join_chains(worker, slot, frames, count);
    stats_add(&worker->stats[slot], DATA_RECEIVED, count);
    access_copy_claims(worker, slot, frames, count);
    if (!(open & slot_bit(slot))) {
        stats_drop(&worker->stats[slot], DROP_CLOSED, frames, count);
        return;
    }
    count = access_admit(worker, slot, frames, count);
    wrap(worker, frames, count);
    flood_from_host(worker, slot, open, frames, count);
}

bool burst_announce(struct worker *worker, uint32_t slot)
{
    struct rte_mbuf *frames[BURST];
    const slotset open = open_access(worker);
    const uint16_t count = (uint16_t)rte_ring_dequeue_burst(worker->ports[slot]->announcements,
                                                            (void **)frames, BURST, NULL);

    if (open & slot_bit(slot)) {
        stats_add(&worker->stats[slot], HOSTS_ANNOUNCED, count);
        wrap(worker, frames, count);
        flood_from_host(worker, slot, open, frames, count);
    } else {
        rte_pktmbuf_free_bulk(frames, count);
    }
    return count > 0;
}

/* The relay */

/* Only an access device can be closed here. Says whether it is, and if so drops the frames. */
static bool drop_if_closed(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                           uint16_t count)
{
    const bool closed = worker->ports[slot]->access && !(open_access(worker) & slot_bit(slot));

    if (closed)
        stats_drop(&worker->stats[slot], DROP_CLOSED, frames, count);
    return closed;
}

/* Leaves only the frames of a length that any device takes, and returns their number. */
static uint16_t drop_bad_lengths(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                                 uint16_t count)
{
    const uint32_t longest = worker->fastpath->longest_frame;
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
    count = join_chains(worker, slot, frames, count);
    count = extract_control(worker, slot, frames, count);
    count = drop_bad_lengths(worker, slot, frames, count);
    if (drop_if_closed(worker, slot, frames, count))
        return;

    const uint16_t sent = nic_sender_send(&worker->ports[slot]->tap, worker->index, frames, count);
    stats_drop(&worker->stats[slot], DROP_TAP_REFUSED, frames + sent, count - sent);
}

/* Only the daemon may send control frames, and it does not use the TAP. */
static void relay_to_wire(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                          uint16_t count)
{
    uint16_t data = 0;

    if (drop_if_closed(worker, slot, frames, count))
        return;
    for (uint16_t i = 0; i < count; i++) {
        if (frame_is_control(frames[i], worker->fastpath->ethertype))
            drop(worker, slot, DROP_FORGED_CONTROL, frames[i]);
        else
            frames[data++] = frames[i];
    }
    data = drop_bad_lengths(worker, slot, frames, data);
    worker_port_send_data(worker->ports[slot], worker->index, &worker->stats[slot], frames, data);
}

void burst_forward(struct worker *worker, const struct worker_input *input,
                   struct rte_mbuf *frames[BURST], uint16_t count)
{
    slotset open;

    switch (input->kind) {
    case INPUT_ACCESS:
        enter_by_device(worker, input->slot, frames, count);
        break;
    case INPUT_INTERFACE:
        wrap(worker, frames, count);
        if ((open = open_access(worker))) {
            share_with_devices(worker, open, frames, count);
            break;
        }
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

/*
 * A port may open into a loop if its claims do not come back. Only one in a burst is spared, so
 * that a flood of them is shed like any other. Returns how many frames are left.
 */
static uint16_t spare_a_claim(struct worker *worker, const struct worker_input *input,
                              struct rte_mbuf **frames, uint16_t count)
{
    for (uint16_t i = 0; i < count; i++) {
        if (access_carries_claim(worker, frames[i])) {
            burst_forward(worker, input, (struct rte_mbuf *[BURST]){frames[i]}, 1);
            memmove(&frames[i], &frames[i + 1], (count - i - 1) * sizeof(struct rte_mbuf *));
            return count - 1;
        }
    }
    return count;
}

void burst_shed(struct worker *worker, const struct worker_input *input, enum frame_counter reason,
                struct rte_mbuf **frames, uint16_t count)
{
    if (reason == DROP_OVERLOAD)
        count = spare_a_claim(worker, input, frames, count);
    if (input->kind == INPUT_ACCESS) {
        count = join_chains(worker, input->slot, frames, count);
        stats_add(&worker->stats[input->slot], DATA_RECEIVED, count);
        access_copy_claims(worker, input->slot, frames, count);
    } else if (input->kind != INPUT_RELAYED_TAP) { /* what looks like control there is forged */
        count = extract_control(worker, input->slot, frames,
                                join_chains(worker, input->slot, frames, count));
    }
    stats_drop(&worker->stats[input->slot], reason, frames, count);
}
