/* A filter that comes before ours, and gives any verdict but "continue", keeps a frame from them.
 */
#include <linux/if_ether.h>

#include "dataplane/host/inspection.h"
#include "dataplane/netlink/filter.h"

struct filter_search {
    const struct inspection *inspection;
    uint32_t priority; /* of the first that could take our frames, or 0 */
};

static int note_filter(void *context, struct nlmsghdr *reply, struct error *error)
{
    struct filter_search *search = context;
    const struct dataplane_settings *settings = search->inspection->settings;
    const struct tcmsg *header = nlmsg_data(reply);
    const uint32_t priority = header->tcm_info >> 16;
    const uint16_t protocol = ntohs(TC_H_MIN(header->tcm_info));
    const bool sees_ours = protocol == ETH_P_ALL || protocol == settings->ethertype ||
                           (protocol == ETH_P_IP && settings->forwarder != FORWARDER_BRIDGE);

    (void)error;
    if (!search->priority && priority < PRIORITY_FIRST && sees_ours &&
        !attribute_u32(nlmsg_find_attr(reply, sizeof(*header), TCA_CHAIN)))
        search->priority = priority;
    return 0;
}

int inspect_filters(const struct inspection *inspection, struct error *error)
{
    for (uint32_t i = 0; i < inspection->port_count; i++) {
        const struct netdev *port = &inspection->ports[i]->netdev;
        const struct tcmsg header = {
            .tcm_ifindex = port->index,
            .tcm_parent = TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_INGRESS),
        };
        struct filter_search search = {.inspection = inspection};

        netlink_queue(inspection->netlink, RTM_GETTFILTER, NLM_F_DUMP, &header, sizeof(header));
        const int result = netlink_query(inspection->netlink, note_filter, &search, error);
        if (result)
            return result;
        if (search.priority)
            host_warn(
                inspection->warnings,
                "port %s has a tc filter at priority %u, ahead of Spinney's; it must let "
                "their frames continue, or move beyond %d (see: tc filter show dev %s ingress)",
                port->name, search.priority, PRIORITY_LAST, shell_word(port->name).text);
    }
    return 0;
}
