#include "dataplane/access/learned.h"

#include <string.h>

#include "dataplane/netlink/netlink.h"

enum {
    BATCH = 32, /* of requests, all of whose refusals fit in the socket */
};

struct learned_visitor {
    int bridge, port;
    bool filters;
    learned_visit_fn *visit;
    void *context;
};

static int visit_entry(void *context, struct nlmsghdr *reply, struct error *error)
{
    const struct learned_visitor *visitor = context;
    const struct ndmsg *entry = nlmsg_data(reply);
    const struct nlattr *mac = nlmsg_find_attr(reply, sizeof(*entry), NDA_LLADDR);
    const struct nlattr *vlan = nlmsg_find_attr(reply, sizeof(*entry), NDA_VLAN);
    const uint32_t master = attribute_u32(nlmsg_find_attr(reply, sizeof(*entry), NDA_MASTER));
    const bool learned = !(entry->ndm_state & (NUD_PERMANENT | NUD_NOARP));
    struct spn_host host = {.vlan = vlan ? nla_get_u16(vlan) : 0};

    if ((int)master != visitor->bridge || !mac || nla_len(mac) != SPN_MAC_SIZE ||
        host.vlan > (visitor->filters ? BRIDGE_LAST_VLAN : 0) ||
        (!learned && entry->ndm_ifindex != visitor->bridge) ||
        (visitor->port && entry->ndm_ifindex != visitor->port))
        return 0;
    memcpy(host.mac, nla_data(mac), SPN_MAC_SIZE);
    return visitor->visit(visitor->context, entry->ndm_ifindex, &host, error);
}

/*
 * The kernel enters an address that is added without a VLAN in each VLAN of the port as well. A
 * bridge that does not filter neither uses those entries nor moves them with their host.
 */
int learned_each(struct netlink *netlink, int bridge, int port, learned_visit_fn *visit,
                 void *context, struct error *error)
{
    const struct ifinfomsg header = {.ifi_family = AF_BRIDGE, .ifi_index = port};
    struct netdev master;
    const int result = netdev_get_by_index(netlink, bridge, &master, error);

    if (result)
        return result;
    nla_put_u32(netlink_queue(netlink, RTM_GETNEIGH, NLM_F_DUMP, &header, sizeof(header)),
                IFLA_MASTER, bridge);
    return netlink_query(
        netlink, visit_entry,
        &(struct learned_visitor){bridge, port, master.bridge.vlan_filtering, visit, context},
        error);
}

struct host_list {
    struct spn_host *hosts;
    size_t count;
};

static int list_host(void *context, int index, const struct spn_host *host, struct error *error)
{
    struct host_list *list = context;

    (void)index, (void)error;
    if (list->count < SPN_MAX_HOSTS)
        list->hosts[list->count++] = *host;
    return 0;
}

size_t learned_list(struct netlink *netlink, int bridge, int port,
                    struct spn_host hosts[SPN_MAX_HOSTS])
{
    struct host_list list = {.hosts = hosts};

    learned_each(netlink, bridge, port, list_host, &list, &(struct error){0});
    return list.count;
}

struct native_search {
    int port;
    uint16_t vlan;
};

static int note_native(void *context, struct bridge_port *found, struct error *error)
{
    struct native_search *search = context;

    (void)error;
    if (found->index == search->port)
        search->vlan = found->native_vlan;
    return 0;
}

/* A refusal is of a VLAN that the port does not carry, whose hosts it could not reach anyway. */
void learned_add(struct netlink *netlink, const struct netdev *bridge, int port,
                 const struct spn_host *hosts, size_t count)
{
    const struct ndmsg header = {.ndm_family = AF_BRIDGE,
                                 .ndm_ifindex = port,
                                 .ndm_state = NUD_REACHABLE,
                                 .ndm_flags = NTF_MASTER | NTF_USE};
    const bool filters = bridge->bridge.vlan_filtering;
    struct native_search native = {.port = port};
    uint32_t queued = 0;

    if (filters && count)
        bridge_port_each(netlink, note_native, &native, &(struct error){0});
    for (size_t i = 0; i < count; i++) {
        const uint16_t vlan = hosts[i].vlan ?: native.vlan;

        if (filters && !vlan)
            continue;

        struct nl_msg *request =
            netlink_queue(netlink, RTM_NEWNEIGH, NLM_F_CREATE, &header, sizeof(header));
        nla_put(request, NDA_LLADDR, SPN_MAC_SIZE, hosts[i].mac);
        if (filters)
            nla_put_u16(request, NDA_VLAN, vlan);
        if (++queued % BATCH == 0)
            netlink_commit(netlink, &(struct error){0});
    }
    netlink_commit(netlink, &(struct error){0});
}
