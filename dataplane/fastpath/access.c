/*
 * Which access devices are open is one word beside the FIB. A worker reads it once for each burst,
 * so any thread can close a device at once, and RCU then says when the last burst has gone.
 */
#include "dataplane/fastpath/access.h"

#include "dataplane/base/rarp.h"
#include "dataplane/fastpath/hosts.h"
#include "dataplane/fastpath/worker.h"

/* Opening and closing */

void fastpath_set_patience(struct fastpath *fastpath, spn_time patience)
{
    if (fastpath->patience != patience) /* a store would take the cache line from the workers */
        fastpath->patience = patience;
}

void worker_check_lapse(const struct worker *worker, spn_time now)
{
    struct fastpath *fastpath = worker->fastpath;
    const spn_time patience = fastpath->patience, caught_up = worker->caught_up;

    if (!patience || caught_up >= now || now - caught_up <= patience)
        return;
    fastpath->lapses++;
    fastpath->open_access = 0;
}

uint32_t fastpath_lapses(struct fastpath *fastpath)
{
    const spn_time now = fastpath_clock();

    for (uint16_t i = 0; i < fastpath->running; i++)
        worker_check_lapse(&fastpath->workers[i], now);
    return fastpath->lapses;
}

static void forget_hosts(struct fastpath *fastpath, spn_port port)
{
    if (fastpath->hosts)
        host_table_forget_slot(fastpath->hosts, port);
}

/* What waits in the queues may have been carried already, by the port that has just yielded. */
void fastpath_open_access(struct fastpath *fastpath, spn_port port, uint32_t lapses)
{
    fastpath_await_workers(fastpath);
    forget_hosts(fastpath, port); /* a burst that outlasted the closing may have left some */
    if (fastpath_lapses(fastpath) != lapses)
        return;
    fastpath->open_access |= slot_bit(port);
    if (fastpath->lapses != lapses)
        fastpath_shut_access(fastpath, port);
}

void fastpath_shut_access(struct fastpath *fastpath, spn_port port)
{
    fastpath->open_access &= ~slot_bit(port);
    forget_hosts(fastpath, port);
}

int fastpath_close_access(struct fastpath *fastpath, spn_port port, struct error *error)
{
    fastpath_shut_access(fastpath, port);
    return fastpath_await_readers(fastpath, error);
}

/* Claims */

void fastpath_allow_claims(struct fastpath *fastpath, spn_port port, int32_t count)
{
    fastpath->ports[port]->claims_allowed = count;
}

bool fastpath_missed_claims(struct fastpath *fastpath, spn_port port)
{
    struct worker_port *device = fastpath->ports[port];

    return device->control_lost && atomic_exchange(&device->control_lost, false);
}

/* Announcements */

static bool queue_announcement(struct fastpath *fastpath, struct rte_ring *ring, host_key host)
{
    uint8_t mac[ETH_ALEN];
    const uint32_t tag = host_key_split(host, mac);
    const struct rarp_frame rarp = rarp_frame_of(mac, tag);
    struct rte_mbuf *frame = rte_pktmbuf_alloc(fastpath->resources.pool);

    if (!frame)
        return false;
    memcpy(rte_pktmbuf_append(frame, sizeof(rarp.bytes)), rarp.bytes, sizeof(rarp.bytes));
    if (rte_ring_enqueue(ring, frame) == 0)
        return true;
    rte_pktmbuf_free(frame);
    return false;
}

uint32_t fastpath_announce(struct fastpath *fastpath, spn_port port, uint32_t position)
{
    struct rte_ring *ring = fastpath->ports[port]->announcements;
    const spn_time now = fastpath_clock();
    uint32_t queued = 0;

    if (!rte_ring_empty(ring))
        return position;
    for (; position < HOST_TABLE_SIZE && queued < BURST; position++) {
        const host_key host = host_table_at(fastpath->hosts, position, port, now);

        if (host && !queue_announcement(fastpath, ring, host))
            break;
        queued += host != 0;
    }
    if (queued)
        worker_call(fastpath, port);
    return position;
}

size_t fastpath_get_hosts(const struct fastpath *fastpath, spn_port port,
                          struct spn_host hosts[SPN_MAX_HOSTS])
{
    const spn_time now = fastpath_clock();
    size_t count = 0;

    for (uint32_t position = 0; position < HOST_TABLE_SIZE && count < SPN_MAX_HOSTS; position++) {
        const host_key host = host_table_at(fastpath->hosts, position, port, now);

        if (host) {
            hosts[count].vlan = (uint16_t)host_key_split(host, hosts[count].mac);
            count++;
        }
    }
    return count;
}

void fastpath_set_hosts(struct fastpath *fastpath, spn_port port, const struct spn_host *hosts,
                        size_t count)
{
    const spn_time now = fastpath_clock();

    forget_hosts(fastpath, port);
    for (size_t i = 0; i < count; i++)
        host_table_offer(fastpath->hosts, host_key_for(&hosts[i]), port, now);
}
