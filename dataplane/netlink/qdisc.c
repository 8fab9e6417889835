#include "dataplane/netlink/qdisc.h"

#include <linux/gen_stats.h>
#include <linux/pkt_sched.h>

#include "dataplane/netlink/netlink.h"

struct drop_count {
    const int *indexes;
    size_t count;
    uint64_t drops;
};

/* A root counts its children's drops too. Those of clsact are a filter's verdicts, not overload. */
static int add_drops(void *context, struct nlmsghdr *reply, struct error *error)
{
    struct drop_count *sum = context;
    const struct tcmsg *header = nlmsg_data(reply);
    const struct nlattr *stats = nlmsg_find_attr(reply, sizeof(*header), TCA_STATS2);
    struct gnet_stats_queue queue = {0};

    (void)error;
    nla_memcpy(&queue, attribute_in(stats, TCA_STATS_QUEUE), sizeof(queue));
    for (size_t i = 0; i < sum->count; i++)
        if (header->tcm_ifindex == sum->indexes[i] && header->tcm_parent == TC_H_ROOT)
            sum->drops += queue.drops;
    return 0;
}

uint64_t qdisc_count_drops(struct netlink *netlink, const int *indexes, size_t count)
{
    const struct tcmsg header = {0};
    struct drop_count sum = {.indexes = indexes, .count = count};

    if (count) {
        netlink_queue(netlink, RTM_GETQDISC, NLM_F_DUMP, &header, sizeof(header));
        netlink_query(netlink, add_drops, &sum, &(struct error){0});
    }
    return sum.drops;
}
