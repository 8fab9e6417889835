#include "dataplane/firewall/sample.h"

#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>

#include <linux/if_packet.h>
#include <linux/netfilter.h>

const struct netdev any_netdev = {.index = -1};

static struct octet known_octet(uint8_t value)
{
    return (struct octet){.value = value, .known = UINT8_MAX};
}

void octets_set(struct octet *octets, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        octets[i] = known_octet(((const uint8_t *)bytes)[i]);
}

bool octets_get(const struct octet *octets, void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (octets[i].known != UINT8_MAX)
            return false;
        ((uint8_t *)bytes)[i] = octets[i].value;
    }
    return true;
}

enum truth octets_match(const struct octet *octets, const void *bytes, const void *mask,
                        size_t size)
{
    enum truth truth = TRUTH_YES;

    for (size_t i = 0; i < size; i++) {
        const uint8_t wanted = mask ? ((const uint8_t *)mask)[i] : UINT8_MAX;

        if ((octets[i].value ^ ((const uint8_t *)bytes)[i]) & wanted & octets[i].known)
            return TRUTH_NO;
        if (wanted & ~octets[i].known)
            truth = TRUTH_MAYBE;
    }
    return truth;
}

void octets_set_name(struct octet name[IFNAMSIZ], const struct netdev *netdev)
{
    for (size_t i = 0; i < IFNAMSIZ; i++)
        name[i] = (struct octet){
            .value = netdev ? netdev->name[i] : 0,
            .known = netdev == &any_netdev ? 0 : UINT8_MAX,
        };
}

static void set_u16(struct octet *octets, uint16_t value)
{
    octets_set(octets, &(uint16_t){htons(value)}, sizeof(value));
}

static size_t protocol_offset(uint16_t ethertype)
{
    return ETH_HLEN + (ethertype == ETH_P_IP ? offsetof(struct iphdr, protocol)
                                             : offsetof(struct ip6_hdr, ip6_nxt));
}

static struct sample sample_of(uint16_t ethertype)
{
    struct sample sample = {.ethertype = ethertype};

    set_u16(&sample.frame[offsetof(struct ethhdr, h_proto)], ethertype);
    sample.transport =
        ETH_HLEN + (ethertype == ETH_P_IP ? sizeof(struct iphdr) : sizeof(struct ip6_hdr));
    if (ethertype == ETH_P_IP) { /* it is no fragment */
        struct octet *fragment = &sample.frame[ETH_HLEN + offsetof(struct iphdr, frag_off)];

        fragment[0].known = (IP_MF | IP_OFFMASK) >> 8;
        fragment[1].known = UINT8_MAX;
    }
    return sample;
}

struct sample sample_udp(uint16_t ethertype, uint16_t port)
{
    struct sample sample = sample_of(ethertype);

    sample.frame[protocol_offset(ethertype)] = known_octet(IPPROTO_UDP);
    set_u16(&sample.frame[sample.transport + offsetof(struct udphdr, dest)], port);
    return sample;
}

struct sample sample_multicast(uint32_t group, uint16_t port)
{
    const uint8_t mac[ETH_ALEN] = {
        0x01, 0x00, 0x5e, (group >> 16) & 0x7f, (uint8_t)(group >> 8), (uint8_t)group};
    struct sample sample = sample_udp(ETH_P_IP, port);

    octets_set(sample.frame, mac, sizeof(mac));
    octets_set(&sample.frame[ETH_HLEN + offsetof(struct iphdr, daddr)], &(uint32_t){htonl(group)},
               sizeof(group));
    sample.type = known_octet(PACKET_MULTICAST);
    return sample;
}

struct sample sample_unicast(void)
{
    struct sample sample = sample_of(ETH_P_IP);

    sample.frame[0].known = 1; /* the group bit, which is clear */
    sample.type = known_octet(PACKET_OTHERHOST);
    return sample;
}

struct sample sample_arp(void)
{
    struct sample sample = sample_of(ETH_P_ARP);

    for (size_t i = 0; i < ETH_ALEN; i++)
        sample.frame[i] = known_octet(UINT8_MAX);
    sample.type = known_octet(PACKET_BROADCAST);
    return sample;
}

/* What this machine sends has no type yet, and br_netfilter passes others' frames off as ours. */
struct octet sample_type(const struct sample *sample, const struct hook *hook)
{
    const bool is_ip = hook->family == NFPROTO_IPV4 || hook->family == NFPROTO_IPV6;

    if (!hook->in)
        return (struct octet){0};
    return is_ip && sample->type.value == PACKET_OTHERHOST ? known_octet(PACKET_HOST)
                                                           : sample->type;
}

const struct octet *sample_protocol(const struct sample *sample)
{
    return &sample->frame[protocol_offset(sample->ethertype)];
}

bool sample_is_multicast(const struct sample *sample)
{
    return sample->type.value == PACKET_MULTICAST;
}
