/*
 * The data frames of the tc and dpdk forwarders: VXLAN (RFC 7348) over IPv4, to one multicast
 * group, with the id of the router where the frame entered as the outer source address. Routers on
 * the way change nothing, not even the outer Ethernet addresses or the TTL.
 */
#pragma once

#include <linux/if_ether.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <string.h>

#include "lib/spinney.h"

/* 224.0.0.254 is set aside for experiments (RFC 4727), and is neither routed nor snooped. */
#define ENCAPSULATION_GROUP UINT32_C(0xe00000fe)
#define ENCAPSULATION_GROUP_MAC 0x01, 0x00, 0x5e, 0x00, 0x00, 0xfe

enum {
    ENCAPSULATION_UDP_PORT = 4789,
    ENCAPSULATION_VNI = 0x53504e, /* "SPN" */
    ENCAPSULATION_TTL = 1,
    ENCAPSULATION_VXLAN_FLAGS = 0x08000000, /* the VNI is valid */
};

/* What precedes the inner Ethernet frame, in network byte order. */
struct encapsulation {
    struct ethhdr ethernet;
    struct iphdr ip;
    struct udphdr udp;
    uint32_t vxlan_flags;
    uint32_t vxlan_vni; /* in the upper 24 bits */
} __attribute__((packed));

/* Also how much smaller the MTU of `interface` is than that of the ports. */
enum {
    ENCAPSULATION_SIZE = sizeof(struct encapsulation)
};

/* An MTU does not count a VLAN tag. Wrapped, a full frame that has one passes `mtu` by this much.
 */
enum {
    ENCAPSULATION_TAG_ROOM = 4
};

/*
 * The header of a frame from `source`. The sender adds its Ethernet address, the two lengths, any
 * UDP source port and the IP checksum. The UDP checksum stays 0.
 */
static inline struct encapsulation encapsulation_of(spn_id source)
{
    return (struct encapsulation){
        .ethernet = {.h_dest = {ENCAPSULATION_GROUP_MAC}, .h_proto = htons(ETH_P_IP)},
        .ip = {.version = IPVERSION,
               .ihl = sizeof(struct iphdr) / 4,
               .ttl = ENCAPSULATION_TTL,
               .protocol = IPPROTO_UDP,
               .saddr = htonl(source),
               .daddr = htonl(ENCAPSULATION_GROUP)},
        .udp = {.dest = htons(ENCAPSULATION_UDP_PORT)},
        .vxlan_flags = htonl(ENCAPSULATION_VXLAN_FLAGS),
        .vxlan_vni = htonl(ENCAPSULATION_VNI << 8),
    };
}

/* A frame is data if it agrees with encapsulation_of in every bit that is set here. */
static inline struct encapsulation encapsulation_mask(void)
{
    return (struct encapsulation){
        .ethernet = {.h_proto = UINT16_MAX},
        .ip = {.version = 0xf,
               .ihl = 0xf,
               .frag_off = htons(IP_MF | IP_OFFMASK),
               .protocol = UINT8_MAX,
               .daddr = UINT32_MAX},
        .udp = {.dest = UINT16_MAX},
        .vxlan_vni = htonl(0xffffff00),
    };
}

/* The port of the tc forwarder's VXLAN device, from the setting. The wire has the usual one. */
static inline uint16_t encapsulation_local_port(uint16_t setting)
{
    return setting ? setting : ENCAPSULATION_UDP_PORT;
}

/* Receivers would drop frames from a loopback, multicast or broadcast address. */
static inline bool encapsulation_allows_source(spn_id id)
{
    return id >> IN_CLASSA_NSHIFT != IN_LOOPBACKNET && !IN_MULTICAST(id) && id != INADDR_BROADCAST;
}
