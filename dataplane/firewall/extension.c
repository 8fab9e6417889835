#include "dataplane/firewall/extension.h"

#include <netinet/in.h>
#include <netinet/udp.h>
#include <string.h>

#include <linux/netfilter.h>
#include <linux/netfilter/xt_addrtype.h>
#include <linux/netfilter/xt_conntrack.h>
#include <linux/netfilter/xt_multiport.h>
#include <linux/netfilter/xt_physdev.h>
#include <linux/netfilter/xt_pkttype.h>
#include <linux/netfilter/xt_tcpudp.h>
#include <linux/netfilter_bridge/ebt_pkttype.h>

union match_data {
    struct xt_addrtype_info_v1 addrtype;
    struct xt_conntrack_mtinfo3 conntrack;
    struct xt_multiport_v1 multiport;
    struct xt_physdev_info physdev;
    struct xt_pkttype_info pkttype;
    struct ebt_pkttype_info bridge_pkttype; /* ebtables has its own, of the same name */
    struct xt_udp udp;
    uint32_t states;
};

enum truth extension_match_name(const struct netdev *netdev, const char *name, const void *mask)
{
    struct octet octets[IFNAMSIZ];

    octets_set_name(octets, netdev);
    return octets_match(octets, name, mask, IFNAMSIZ);
}

static enum truth port_within(const struct sample *sample, size_t field, uint16_t low,
                              uint16_t high)
{
    uint16_t port;

    if (low == 0 && high == UINT16_MAX)
        return TRUTH_YES;
    if (!octets_get(&sample->frame[sample->transport + field], &port, sizeof(port)))
        return TRUTH_MAYBE;
    return truth_of(ntohs(port) >= low && ntohs(port) <= high);
}

static enum truth match_udp(const struct walk *walk, const union match_data *data)
{
    const struct xt_udp *udp = &data->udp;
    const enum truth source =
        port_within(walk->sample, offsetof(struct udphdr, source), udp->spts[0], udp->spts[1]);
    const enum truth destination =
        port_within(walk->sample, offsetof(struct udphdr, dest), udp->dpts[0], udp->dpts[1]);

    return truth_and(truth_invert(source, udp->invflags & XT_UDP_INV_SRCPT),
                     truth_invert(destination, udp->invflags & XT_UDP_INV_DSTPT));
}

static enum truth match_multiport(const struct walk *walk, const union match_data *data)
{
    const struct xt_multiport_v1 *list = &data->multiport;
    enum truth any = TRUTH_NO;

    if (list->flags != XT_MULTIPORT_DESTINATION || list->count > XT_MULTI_PORTS)
        return TRUTH_MAYBE;
    for (size_t i = 0; i < list->count; i++) {
        const uint16_t low = list->ports[i];

        i += list->pflags[i] && i + 1 < list->count; /* a range takes two */
        any =
            MAX(any, port_within(walk->sample, offsetof(struct udphdr, dest), low, list->ports[i]));
    }
    return truth_invert(any, list->invert);
}

static enum truth match_state(const struct walk *walk, const union match_data *data)
{
    if (walk->sample->may_be_untracked)
        return TRUTH_MAYBE;
    return truth_of(data->states & XT_CONNTRACK_STATE_BIT(IP_CT_NEW));
}

static enum truth match_conntrack(const struct walk *walk, const union match_data *data)
{
    const struct xt_conntrack_mtinfo3 *conntrack = &data->conntrack;
    const enum truth state =
        match_state(walk, &(union match_data){.states = conntrack->state_mask});

    if ((conntrack->match_flags & ~XT_CONNTRACK_STATE_ALIAS) != XT_CONNTRACK_STATE)
        return TRUTH_MAYBE;
    return truth_invert(state, conntrack->invert_flags & XT_CONNTRACK_STATE);
}

static enum truth match_physdev(const struct walk *walk, const union match_data *data)
{
    const struct xt_physdev_info *physdev = &data->physdev;

    if (physdev->bitmask != XT_PHYSDEV_OP_BRIDGED || walk->hook->number == NF_INET_PRE_ROUTING)
        return walk->hook->bridge || physdev->invert ? TRUTH_MAYBE : TRUTH_NO;
    return truth_invert(truth_of(walk->hook->bridge), physdev->invert & XT_PHYSDEV_OP_BRIDGED);
}

static enum truth match_pkttype(const struct walk *walk, const union match_data *data)
{
    const struct octet type = sample_type(walk->sample, walk->hook);
    const struct ebt_pkttype_info wanted =
        walk->hook->family == NFPROTO_BRIDGE
            ? data->bridge_pkttype
            : (struct ebt_pkttype_info){(uint8_t)data->pkttype.pkttype, data->pkttype.invert != 0};

    return truth_invert(octets_match(&type, &wanted.pkt_type, NULL, 1), wanted.invert);
}

static enum truth match_addrtype(const struct walk *walk, const union match_data *data)
{
    const struct xt_addrtype_info_v1 *types = &data->addrtype;

    if (types->source || !sample_is_multicast(walk->sample))
        return TRUTH_MAYBE;
    return truth_invert(truth_of(types->dest & XT_ADDRTYPE_MULTICAST),
                        types->flags & XT_ADDRTYPE_INVERT_DEST);
}

enum truth extension_match(const struct walk *walk, const struct extension *match)
{
    static const struct {
        const char *name;
        uint32_t revision;
        enum truth (*test)(const struct walk *walk, const union match_data *data);
    } known[] = {
        {"addrtype", 1, match_addrtype},
        {"conntrack", 3, match_conntrack},
        {"multiport", 1, match_multiport},
        {"physdev", 0, match_physdev},
        {"pkttype", 0, match_pkttype},
        {"state", 0, match_state},
        {"udp", 0, match_udp},
    };
    union match_data data;

    memset(&data, 0, sizeof(data));
    memcpy(&data, match->data, MIN(match->size, sizeof(data)));
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (strcmp(match->name, known[i].name) == 0 && match->revision == known[i].revision)
            return known[i].test(walk, &data);
    return strcmp(match->name, "comment") == 0 ? TRUTH_YES : TRUTH_MAYBE;
}

outcomes extension_target(const struct walk *walk, const char *name)
{
    static const char *const bystanders[] = {"AUDIT", "CHECKSUM", "CLASSIFY", "CONNMARK", "DSCP",
                                             "LOG",   "MARK",     "NFLOG",    "TCPMSS",   "TRACE"};

    if (strcmp(name, "REJECT") == 0)
        return OUTCOME_DROP;
    if (strcmp(name, "MASQUERADE") == 0 || strcmp(name, "SNAT") == 0)
        return OUTCOME_TRANSLATE;
    if (strcmp(name, "CT") == 0 || strcmp(name, "NOTRACK") == 0) {
        walk->sample->may_be_untracked = true;
        return OUTCOME_CONTINUE;
    }
    for (size_t i = 0; i < COUNT_OF(bystanders); i++)
        if (strcmp(name, bystanders[i]) == 0)
            return OUTCOME_CONTINUE;
    return OUTCOME_UNKNOWN;
}
