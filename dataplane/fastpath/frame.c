#include "dataplane/fastpath/frame.h"

#include <rte_hash_crc.h>
#include <rte_ip.h>

enum {
    FIRST_DYNAMIC_PORT = 0xc000,
};

/* As RFC 7348 advises: receivers can then spread conversations over queues, each kept in order. */
static uint16_t source_port(const struct ethhdr *inner)
{
    return (uint16_t)(rte_hash_crc(inner, 2 * ETH_ALEN, 0) | FIRST_DYNAMIC_PORT);
}

struct encapsulation frame_header(spn_id source, const struct ethhdr *inner, uint16_t inner_size)
{
    static const uint8_t local_prefix[] = {0x02, 0x00};
    struct encapsulation header = encapsulation_of(source);
    const uint32_t size = inner_size + ENCAPSULATION_SIZE;

    memcpy(header.ethernet.h_source, local_prefix, sizeof(local_prefix));
    memcpy(header.ethernet.h_source + sizeof(local_prefix), &header.ip.saddr, sizeof(source));
    header.ip.tot_len = htons((uint16_t)(size - offsetof(struct encapsulation, ip)));
    header.udp.len = htons((uint16_t)(size - offsetof(struct encapsulation, udp)));
    header.udp.source = htons(source_port(inner));

    const struct iphdr ip = header.ip;
    header.ip.check = (uint16_t)~rte_raw_cksum(&ip, sizeof(ip));
    return header;
}

void frame_wrap(struct rte_mbuf *frame, spn_id source)
{
    const struct encapsulation header =
        frame_header(source, rte_pktmbuf_mtod(frame, const struct ethhdr *), frame->data_len);
    char *room = rte_pktmbuf_prepend(frame, sizeof(header));

    RTE_BUILD_BUG_ON(RTE_PKTMBUF_HEADROOM < sizeof(header));
    if (room)
        memcpy(room, &header, sizeof(header));
}

struct rte_mbuf *frame_unwrap(struct rte_mbuf *frame, struct rte_mempool *pool)
{
    struct rte_mbuf *inner = frame;

    if (rte_mbuf_refcnt_read(frame) > 1) {
        inner = rte_pktmbuf_clone(frame, pool); /* shares the bytes */
        rte_pktmbuf_free(frame);
    }
    if (inner)
        rte_pktmbuf_adj(inner, ENCAPSULATION_SIZE);
    return inner;
}
