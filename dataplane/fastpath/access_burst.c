#include "dataplane/fastpath/access_burst.h"

#include <sys/eventfd.h>

#include "dataplane/fastpath/delivery.h"
#include "dataplane/fastpath/frame.h"
#include "dataplane/fastpath/hosts.h"
#include "lib/wire/bytes.h"

enum {
    ADDRESSES_SIZE = 2 * ETH_ALEN,
};

/* A frame without the fast path's header. */
struct bare_frame {
    const uint8_t *bytes;
    size_t size;
};

static struct bare_frame bare_at(const struct rte_mbuf *frame, size_t offset)
{
    return (struct bare_frame){rte_pktmbuf_mtod_offset(frame, const uint8_t *, offset),
                               frame->data_len - offset};
}

/* Claims */

/* Where a claim has its ethertype, after any VLAN tags. 0 for any other frame. */
static size_t claim_ethertype_at(const struct worker *worker, struct bare_frame frame)
{
    static const uint8_t destination[] = {SPN_CLAIM_MAC};

    if (likely(frame.size < ETH_HLEN || memcmp(frame.bytes, destination, ETH_ALEN) != 0))
        return 0;
    for (size_t at = ADDRESSES_SIZE; at + sizeof(uint16_t) <= frame.size; at += RTE_VLAN_HLEN) {
        const int ethertype = frame.bytes[at] << 8 | frame.bytes[at + 1];

        if (ethertype != ETH_P_8021Q && ethertype != ETH_P_8021AD)
            return ethertype == worker->fastpath->ethertype ? at : 0;
    }
    return 0;
}

bool access_carries_claim(const struct worker *worker, const struct rte_mbuf *frame)
{
    return claim_ethertype_at(worker,
                              bare_at(frame, frame_is_data(frame) ? ENCAPSULATION_SIZE : 0));
}

static bool is_bpdu(struct bare_frame frame)
{
    static const uint8_t destination[] = {SPN_BPDU_MAC};

    return frame.size >= ETH_HLEN && memcmp(frame.bytes, destination, ETH_ALEN) == 0;
}

/* NULL if the pool is empty. */
static struct rte_mbuf *copy_untagged(struct rte_mempool *pool, struct bare_frame claim, size_t at)
{
    const size_t rest = MIN(claim.size - at, (size_t)SPN_MAX_CLAIM - ADDRESSES_SIZE);
    struct rte_mbuf *copy = rte_pktmbuf_alloc(pool);

    if (copy) {
        char *bytes = rte_pktmbuf_append(copy, (uint16_t)(ADDRESSES_SIZE + rest));

        memcpy(mempcpy(bytes, claim.bytes, ADDRESSES_SIZE), claim.bytes + at, rest);
    }
    return copy;
}

static void copy_claim(struct worker *worker, uint32_t slot, struct bare_frame claim, size_t at)
{
    struct worker_port *port = worker->ports[slot];
    const bool allowed = port->claims_allowed > 0 && port->claims_allowed-- > 0;
    struct rte_mbuf *copy =
        allowed ? copy_untagged(worker->fastpath->resources.pool, claim, at) : NULL;

    if (copy && rte_ring_enqueue(port->control_in, copy) == 0) {
        eventfd_write(port->doorbell, 1);
        return;
    }
    rte_pktmbuf_free(copy);
    stats_add(&worker->stats[slot], DROP_CONTROL_BACKLOG, 1);
    port->control_lost = true;
}

void access_copy_claims(struct worker *worker, uint32_t slot, struct rte_mbuf *const *frames,
                        uint16_t count)
{
    for (uint16_t i = 0; i < count; i++) {
        const struct bare_frame frame = bare_at(frames[i], 0);
        const size_t at = is_bpdu(frame) ? ADDRESSES_SIZE : claim_ethertype_at(worker, frame);

        if (at)
            copy_claim(worker, slot, frame, at);
    }
}

static bool is_own_claim(const struct worker *worker, struct bare_frame frame)
{
    const size_t at = claim_ethertype_at(worker, frame);
    const size_t id_at = at - ADDRESSES_SIZE + SPN_CLAIM_ID_AT;

    if (!at || id_at > frame.size)
        return false;

    struct reader reader = reader_of(frame.bytes + id_at, frame.size - id_at);
    return read_u32(&reader) == worker->fastpath->router_id;
}

void access_rescue_claims(struct worker *worker, struct rte_mbuf *const *frames, uint16_t count)
{
    struct frame_stats *stats = &worker->stats[SLOT_LOCAL];

    for (uint16_t i = 0; i < count; i++) {
        if (!is_own_claim(worker, bare_at(frames[i], ENCAPSULATION_SIZE)))
            continue;

        struct rte_mbuf *copy =
            rte_pktmbuf_copy(frames[i], worker->fastpath->resources.pool, 0, UINT32_MAX);
        if (copy)
            delivery_submit(worker->fastpath->delivery, stats, &copy, 1);
    }
}

/* The way in */

/* 01:80:c2:00:00:01 to 0f, which has control frames among it. BPDUs, at 00, must pass. */
static bool is_link_local(struct bare_frame frame)
{
    static const uint8_t prefix[] = {0x01, 0x80, 0xc2, 0x00, 0x00};
    const uint8_t last = frame.bytes[sizeof(prefix)];

    return memcmp(frame.bytes, prefix, sizeof(prefix)) == 0 && last > 0 && last <= 0x0f;
}

/* DATA_RECEIVED for a frame that may pass, and otherwise why it may not. */
static enum frame_counter refusal(const struct worker *worker, const struct rte_mbuf *buffer)
{
    const struct bare_frame frame = bare_at(buffer, 0);

    if (rte_pktmbuf_headroom(buffer) < ENCAPSULATION_SIZE) /* it must never leave unwrapped */
        return DROP_NO_BUFFER;
    if (frame.size < SHORTEST_SAFE_FRAME)
        return DROP_NOT_DATA;
    if (frame.size + ENCAPSULATION_SIZE > worker->fastpath->longest_frame)
        return DROP_TOO_LONG;
    return is_link_local(frame) ? DROP_LINK_LOCAL : DATA_RECEIVED;
}

/* The source of a claim is no host. */
static void learn(struct worker *worker, uint32_t slot, struct bare_frame frame, spn_time now)
{
    const host_key host = host_key_of(frame.bytes, frame.size);

    if (host && !claim_ethertype_at(worker, frame) &&
        !host_table_learn(worker->fastpath->hosts, host, slot, now))
        stats_add(&worker->stats[slot], SOURCE_NOT_LEARNED, 1);
}

uint16_t access_admit(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                      uint16_t count)
{
    const spn_time now = fastpath_clock();
    uint16_t kept = 0;

    for (uint16_t i = 0; i < count; i++) {
        const enum frame_counter reason = refusal(worker, frames[i]);

        if (likely(reason == DATA_RECEIVED)) {
            learn(worker, slot, bare_at(frames[i], 0), now);
            frames[kept++] = frames[i];
        } else {
            stats_drop(&worker->stats[slot], reason, &frames[i], 1);
        }
    }
    return kept;
}

/* The way out */

void access_forget_senders(struct worker *worker, struct rte_mbuf *const *frames, uint16_t count)
{
    for (uint16_t i = 0; i < count; i++) {
        const struct bare_frame frame = bare_at(frames[i], ENCAPSULATION_SIZE);
        const host_key host = host_key_of(frame.bytes, frame.size);

        if (host)
            host_table_forget(worker->fastpath->hosts, host);
    }
}

static void count_on_each(struct worker *worker, slotset devices, enum frame_counter counter)
{
    for (; devices; devices &= devices - 1)
        stats_add(&worker->stats[__builtin_ctzll(devices)], counter, 1);
}

/* Leaves the inner frames, each with a reference for each device, and returns their number. */
static uint16_t unwrap_for(struct worker *worker, slotset devices, struct rte_mbuf **frames,
                           uint16_t count)
{
    uint16_t kept = 0;

    for (uint16_t i = 0; i < count; i++) {
        struct rte_mbuf *inner = frame_unwrap(frames[i], worker->fastpath->resources.pool);

        if (likely(inner && inner->data_len >= SHORTEST_SAFE_FRAME)) {
            rte_mbuf_refcnt_set(inner, (uint16_t)__builtin_popcountll(devices));
            frames[kept++] = inner;
        } else {
            count_on_each(worker, devices, inner ? DROP_NOT_DATA : DROP_NO_BUFFER);
            rte_pktmbuf_free(inner);
        }
    }
    return kept;
}

void access_send(struct worker *worker, slotset devices, struct rte_mbuf **frames, uint16_t count)
{
    count = unwrap_for(worker, devices, frames, count);
    for (; devices; devices &= devices - 1) {
        const uint32_t slot = (uint32_t)__builtin_ctzll(devices);
        struct rte_mbuf *share[BURST]; /* a list of its own, which a driver is free to reorder */

        for (uint16_t i = 0; i < count; i++)
            share[i] = frames[i];
        if (likely(worker->ports[slot]))
            worker_port_send_data(worker->ports[slot], worker->index, &worker->stats[slot], share,
                                  count);
        else
            stats_drop(&worker->stats[slot], DROP_ABSENT, share, count);
    }
}
