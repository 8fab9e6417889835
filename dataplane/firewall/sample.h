/* A datagram of which some bits are known, and the place at which a firewall would see it. */
#pragma once

#include <linux/if_ether.h>

#include "dataplane/netlink/netdev.h"

/* In this order, so that the lesser of two is their conjunction. */
enum truth {
    TRUTH_NO,
    TRUTH_MAYBE,
    TRUTH_YES,
};

static inline enum truth truth_of(bool fact)
{
    return fact ? TRUTH_YES : TRUTH_NO;
}

static inline enum truth truth_invert(enum truth truth, bool invert)
{
    return invert ? TRUTH_YES - truth : truth;
}

static inline enum truth truth_and(enum truth a, enum truth b)
{
    return a < b ? a : b;
}

/* Of a zeroed one nothing is known. */
struct octet {
    uint8_t value, known;
};

void octets_set(struct octet *octets, const void *bytes, size_t size);
/* Fails unless every bit is known. */
bool octets_get(const struct octet *octets, void *bytes, size_t size);
/* Whether they equal `bytes` in the bits of `mask`, or in all if that is NULL. */
enum truth octets_match(const struct octet *octets, const void *bytes, const void *mask,
                        size_t size);

enum {
    SAMPLE_SIZE = 64, /* Ethernet, IPv6 and UDP */
};

/* It is the first of its flow, as far as connection tracking goes. */
struct sample {
    struct octet frame[SAMPLE_SIZE];
    uint16_t ethertype;
    uint8_t transport;     /* the offset of the UDP header */
    struct octet type;     /* PACKET_MULTICAST or the like, as it comes in */
    bool may_be_untracked; /* set by a rule that it meets on its way */
};

/* A datagram to that port, over IPv4 or IPv6. The addresses are not known. */
struct sample sample_udp(uint16_t ethertype, uint16_t port);
/* Likewise over IPv4, to a multicast group. */
struct sample sample_multicast(uint32_t group, uint16_t port);
/* Any IPv4 packet for one other host. */
struct sample sample_unicast(void);
/* Any ARP broadcast. */
struct sample sample_arp(void);

const struct octet *sample_protocol(const struct sample *sample);
bool sample_is_multicast(const struct sample *sample); /* for certain */

/* Stands for an interface of which nothing is known. */
extern const struct netdev any_netdev;

struct hook {
    uint8_t family;                /* NFPROTO_IPV4, _IPV6, _BRIDGE or _NETDEV */
    uint8_t number;                /* such as NF_INET_FORWARD */
    const struct netdev *in, *out; /* NULL where the hook has none */
    const struct netdev *bridge;   /* that the frame is crossing, or NULL */
};

/* Its PACKET_MULTICAST or the like, as a rule at that hook sees it. */
struct octet sample_type(const struct sample *sample, const struct hook *hook);

/* As a rule sees it: padded with zeros, and empty for NULL. */
void octets_set_name(struct octet name[IFNAMSIZ], const struct netdev *netdev);
