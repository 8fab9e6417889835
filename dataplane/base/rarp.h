/* The RARP broadcast (RFC 903) by which switches learn where a host is. Hosts ignore it. */
#pragma once

#include <linux/if_ether.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <string.h>

#include "lib/wire/bytes.h"

struct rarp_frame {
    uint8_t bytes[ETH_ZLEN];
};

/* `tag` is a whole VLAN tag, with its ethertype in the upper half, or 0 for none. */
static inline struct rarp_frame rarp_frame_of(const uint8_t mac[ETH_ALEN], uint32_t tag)
{
    struct rarp_frame frame = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
    uint8_t *next = mempcpy(frame.bytes + ETH_ALEN, mac, ETH_ALEN);

    if (tag)
        next = put_integer(next, tag, sizeof(tag));
    next = put_integer(next, ETH_P_RARP, 2);
    next = put_integer(next, ARPHRD_ETHER, 2);
    next = put_integer(next, ETH_P_IP, 2);
    next = put_integer(next, ETH_ALEN, 1);
    next = put_integer(next, sizeof(in_addr_t), 1);
    next = put_integer(next, ARPOP_RREQUEST, 2);
    memcpy(next, mac, ETH_ALEN);                                /* the sender */
    memcpy(next + ETH_ALEN + sizeof(in_addr_t), mac, ETH_ALEN); /* whom it asks about */
    return frame;
}
