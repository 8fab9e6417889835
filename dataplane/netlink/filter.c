#include "dataplane/netlink/filter.h"

#include <linux/if_ether.h>
#include <linux/tc_act/tc_mirred.h>
#include <netinet/in.h>
#include <string.h>

#define INGRESS TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_INGRESS)
#define EGRESS TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_EGRESS)

struct filter filter_matching(const void *frame, const void *mask, size_t size)
{
    struct filter filter = {.protocol = ntohs(((const struct ethhdr *)frame)->h_proto)};

    for (size_t at = ETH_HLEN; at < size; at += sizeof(uint32_t)) {
        struct tc_u32_key key = {.off = (int)(at - ETH_HLEN)};
        memcpy(&key.val, (const uint8_t *)frame + at, sizeof(key.val));
        memcpy(&key.mask, (const uint8_t *)mask + at, sizeof(key.mask));
        key.val &= key.mask;
        if (key.mask)
            filter.keys[filter.key_count++] = key;
    }
    return filter;
}

bool filter_equal(const struct filter *a, const struct filter *b)
{
    return a->protocol == b->protocol && a->buckets == b->buckets && a->table == b->table &&
           a->hash.mask == b->hash.mask && a->hash.off == b->hash.off &&
           strcmp(a->from, b->from) == 0 && a->key_count == b->key_count &&
           memcmp(a->keys, b->keys, a->key_count * sizeof(*a->keys)) == 0 &&
           a->target_count == b->target_count &&
           memcmp(a->targets, b->targets, a->target_count * sizeof(*a->targets)) == 0;
}

/* Writing */

static struct tcmsg header_of(struct filter_place place, uint16_t protocol, uint32_t handle)
{
    return (struct tcmsg){
        .tcm_ifindex = place.index,
        .tcm_parent = place.priority < PRIORITY_OWN_CONTROL ? INGRESS : EGRESS,
        .tcm_info = TC_H_MAKE((uint32_t)place.priority << 16, htons(protocol)),
        .tcm_handle = handle,
    };
}

/* Every target but the last gets a copy. The last gets the frame itself. */
static struct tc_mirred action_for(int target, bool last)
{
    return (struct tc_mirred){
        .ifindex = target,
        .eaction = last ? TCA_EGRESS_REDIR : TCA_EGRESS_MIRROR,
        .action = last ? TC_ACT_STOLEN : TC_ACT_PIPE,
    };
}

static void put_targets(struct nl_msg *request, const struct filter *filter)
{
    struct nlattr *actions = nla_nest_start(request, TCA_U32_ACT);

    for (uint32_t i = 0; i < filter->target_count; i++) {
        const struct tc_mirred mirred =
            action_for(filter->targets[i], i + 1 == filter->target_count);
        struct nlattr *action = nla_nest_start(request, (int)i + 1);
        nla_put_string(request, TCA_ACT_KIND, "mirred");
        struct nlattr *options = nla_nest_start(request, TCA_ACT_OPTIONS);
        nla_put(request, TCA_MIRRED_PARMS, sizeof(mirred), &mirred);
        nla_nest_end(request, options);
        nla_nest_end(request, action);
    }
    nla_nest_end(request, actions);
}

static void put_match(struct nl_msg *request, const struct filter *filter)
{
    const size_t keys_size = filter->key_count * sizeof(*filter->keys);
    struct tc_u32_sel *selector =
        nla_data(nla_reserve(request, TCA_U32_SEL, (int)(sizeof(*selector) + keys_size)));

    memset(selector, 0, sizeof(*selector));
    selector->flags = filter->table ? 0 : TC_U32_TERMINAL;
    selector->nkeys = (uint8_t)filter->key_count;
    selector->hoff = (short)filter->hash.off;
    selector->hmask = filter->hash.mask;
    memcpy(selector->keys, filter->keys, keys_size);
    if (TC_U32_HTID(filter->handle))
        nla_put_u32(request, TCA_U32_HASH, filter->handle - TC_U32_NODE(filter->handle));
    if (filter->from[0])
        nla_put_string(request, TCA_U32_INDEV, filter->from);
    if (filter->table)
        nla_put_u32(request, TCA_U32_LINK, filter->table);
    if (filter->target_count)
        put_targets(request, filter);
}

static void put_u32(struct nl_msg *request, const struct filter *filter)
{
    /* A copy in a NIC's hardware would be slow to write, and could outlive ours. */
    nla_put_u32(request, TCA_U32_FLAGS, TCA_CLS_FLAGS_SKIP_HW);
    if (filter->buckets)
        nla_put_u32(request, TCA_U32_DIVISOR, filter->buckets);
    else
        put_match(request, filter);
}

static void put_bpf(struct nl_msg *request, const struct filter *filter)
{
    const struct sock_fprog *classic = &filter->classic;

    nla_put_u32(request, TCA_BPF_FLAGS, TCA_BPF_FLAG_ACT_DIRECT);
    if (filter->program) {
        nla_put_u32(request, TCA_BPF_FD, filter->program);
    } else {
        nla_put_u16(request, TCA_BPF_OPS_LEN, classic->len);
        nla_put(request, TCA_BPF_OPS, (int)(classic->len * sizeof(*classic->filter)),
                classic->filter);
    }
}

static void queue_filter(struct netlink *netlink, uint16_t flags, struct filter_place place,
                         const struct filter *filter)
{
    const struct tcmsg header = header_of(place, filter->protocol, filter->handle);
    struct nl_msg *request = netlink_queue(netlink, RTM_NEWTFILTER, flags, &header, sizeof(header));
    const bool bpf = filter->program || filter->classic.len;

    nla_put_string(request, TCA_KIND, bpf ? "bpf" : "u32");
    struct nlattr *options = nla_nest_start(request, TCA_OPTIONS);
    (bpf ? put_bpf : put_u32)(request, filter);
    nla_nest_end(request, options);
}

void filter_queue_add(struct netlink *netlink, struct filter_place place,
                      const struct filter *filter)
{
    queue_filter(netlink, NLM_F_CREATE | NLM_F_EXCL, place, filter);
}

void filter_queue_replace(struct netlink *netlink, struct filter_place place,
                          const struct filter *filter)
{
    queue_filter(netlink, NLM_F_REPLACE, place, filter);
}

void filter_queue_delete(struct netlink *netlink, struct filter_place place, uint32_t handle)
{
    const struct tcmsg header = header_of(place, 0, handle);

    netlink_queue(netlink, RTM_DELTFILTER, 0, &header, sizeof(header));
}

/* Reading */

struct filter_visitor {
    filter_visit_fn *visit;
    void *context;
};

static int parse_target(const struct nlattr *action, bool last)
{
    const struct tc_mirred expected = action_for(0, last);
    struct tc_mirred mirred = {0};

    if (!attribute_is(attribute_in(action, TCA_ACT_KIND), "mirred"))
        return FILTER_TARGET_OTHER;
    nla_memcpy(&mirred, attribute_in(attribute_in(action, TCA_ACT_OPTIONS), TCA_MIRRED_PARMS),
               sizeof(mirred));
    if (!mirred.ifindex || mirred.eaction != expected.eaction || mirred.action != expected.action)
        return FILTER_TARGET_OTHER;
    return (int)mirred.ifindex;
}

static void parse_targets(struct filter *filter, const struct nlattr *actions)
{
    const struct nlattr *action;
    int left;

    nla_for_each_nested (action, actions, left) {
        if (filter->target_count < FILTER_MAX_TARGETS)
            filter->targets[filter->target_count++] =
                parse_target(action, left <= nla_total_size(nla_len(action)));
    }
}

static void parse_u32(struct filter *filter, const struct nlattr *options)
{
    const struct nlattr *match = attribute_in(options, TCA_U32_SEL);
    const struct nlattr *from = attribute_in(options, TCA_U32_INDEV);
    const struct nlattr *actions = attribute_in(options, TCA_U32_ACT);

    filter->buckets = attribute_u32(attribute_in(options, TCA_U32_DIVISOR));
    filter->table = attribute_u32(attribute_in(options, TCA_U32_LINK));
    if (match) {
        const struct tc_u32_sel *selector = nla_data(match);
        filter->hash = (struct tc_u32_key){.off = selector->hoff, .mask = selector->hmask};
        filter->key_count = MIN(selector->nkeys, FILTER_MAX_KEYS);
        memcpy(filter->keys, selector->keys, filter->key_count * sizeof(*filter->keys));
    }
    if (from)
        nla_strlcpy(filter->from, from, sizeof(filter->from));
    if (actions)
        parse_targets(filter, actions);
}

static int visit_filter(void *context, struct nlmsghdr *reply, struct error *error)
{
    const struct filter_visitor *visitor = context;
    const struct tcmsg *header = nlmsg_data(reply);
    struct filter filter = {
        .handle = header->tcm_handle,
        .protocol = ntohs(TC_H_MIN(header->tcm_info)),
    };

    /* Each priority is announced by a message that has no handle. */
    if (!filter.handle || attribute_u32(nlmsg_find_attr(reply, sizeof(*header), TCA_CHAIN)))
        return 0;
    if (attribute_is(nlmsg_find_attr(reply, sizeof(*header), TCA_KIND), "u32"))
        parse_u32(&filter, nlmsg_find_attr(reply, sizeof(*header), TCA_OPTIONS));
    return visitor->visit(visitor->context, &filter, error);
}

static int dump(struct netlink *netlink, const struct tcmsg *header, filter_visit_fn *visit,
                void *context, struct error *error)
{
    netlink_queue(netlink, RTM_GETTFILTER, NLM_F_DUMP, header, sizeof(*header));
    return netlink_query(netlink, visit_filter, &(struct filter_visitor){visit, context}, error);
}

int filter_each(struct netlink *netlink, struct filter_place place, filter_visit_fn *visit,
                void *context, struct error *error)
{
    const struct tcmsg header = header_of(place, 0, 0);

    return dump(netlink, &header, visit, context, error);
}

/* Whole priorities */

struct filter_counts {
    const struct filter *wanted; /* may be NULL */
    uint32_t tables, filters, equal;
};

static int count_filter(void *context, const struct filter *filter, struct error *error)
{
    struct filter_counts *counts = context;

    (void)error;
    counts->tables += filter->buckets != 0;
    counts->filters += filter->buckets == 0;
    counts->equal += counts->wanted && filter_equal(filter, counts->wanted);
    return 0;
}

int filter_clear(struct netlink *netlink, int index, enum filter_priority priority,
                 struct error *error)
{
    const struct filter_place place = {index, priority};
    struct filter_counts counts = {0};
    const int result = filter_each(netlink, place, count_filter, &counts, error);

    if (result || counts.tables + counts.filters == 0)
        return result;
    filter_queue_delete(netlink, place, 0);
    return netlink_commit(netlink, error);
}

int filter_ensure(struct netlink *netlink, int index, enum filter_priority priority,
                  const struct filter *filter, struct error *error)
{
    const struct filter_place place = {index, priority};
    struct filter_counts counts = {.wanted = filter};
    const int result = filter_prepare(netlink, index, error)
                           ?: filter_each(netlink, place, count_filter, &counts, error);

    if (result || (counts.filters == 1 && counts.equal == 1))
        return result;
    if (counts.tables + counts.filters)
        filter_queue_delete(netlink, place, 0);
    filter_queue_add(netlink, place, filter);
    return netlink_commit(netlink, error);
}

int filter_check_vacant(struct netlink *netlink, int index, struct error *error)
{
    for (enum filter_priority priority = PRIORITY_FIRST; priority <= PRIORITY_LAST; priority++) {
        const struct filter_place place = {index, priority};
        struct filter_counts counts = {0};
        const int result = filter_each(netlink, place, count_filter, &counts, error);
        if (result)
            return result;
        if (counts.filters)
            return FAIL(error, EEXIST, "another tc filter has priority %d; Spinney needs %d to %d",
                        priority, PRIORITY_FIRST, PRIORITY_LAST);
    }
    return 0;
}

/* The qdisc */

static void queue_clsact(struct netlink *netlink, uint16_t type, uint16_t flags, int index)
{
    const struct tcmsg header = {
        .tcm_ifindex = index,
        .tcm_parent = TC_H_CLSACT,
        .tcm_handle = TC_H_MAJ(TC_H_CLSACT),
    };

    nla_put_string(netlink_queue(netlink, type, flags, &header, sizeof(header)), TCA_KIND,
                   "clsact");
}

int filter_prepare(struct netlink *netlink, int index, struct error *error)
{
    queue_clsact(netlink, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_EXCL, index);
    return netlink_commit_unless(netlink, EEXIST, error);
}

int filter_withdraw(struct netlink *netlink, int index, struct error *error)
{
    const struct tcmsg hooks[] = {
        {.tcm_ifindex = index, .tcm_parent = INGRESS},
        {.tcm_ifindex = index, .tcm_parent = EGRESS},
    };
    struct filter_counts others = {0};
    int result = 0;

    for (enum filter_priority priority = PRIORITY_FIRST; !result && priority <= PRIORITY_LAST;
         priority++)
        result = filter_clear(netlink, index, priority, error);
    for (size_t i = 0; !result && i < COUNT_OF(hooks); i++)
        result = dump(netlink, &hooks[i], count_filter, &others, error);
    if (!result && !others.filters) {
        struct error ignored; /* there is no qdisc, or somebody else's of another kind */
        queue_clsact(netlink, RTM_DELQDISC, 0, index);
        netlink_commit(netlink, &ignored);
    }
    return result;
}
