#include "dataplane/firewall/nftables.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/firewall/expression.h"
#include "dataplane/firewall/extension.h"

#include <linux/netfilter.h>
#include <linux/netfilter/nfnetlink.h>

struct base_chain {
    struct base_chain *next;
    struct nlmsghdr message[]; /* the kernel's account of it */
};

/* A walk within one table. The first request that fails spoils it. */
struct table_walk {
    struct walk walk;
    struct netlink *netlink;
    uint8_t family;
    const char *table;
    int failure;
    struct error *error;
};

/* A chain or a set that is being asked about, and what has come of that so far. */
struct table_query {
    struct table_walk *walk;
    outcomes outcomes;
    uint32_t key_size;
};

static struct nlattr *field(struct nlmsghdr *message, int type)
{
    return nlmsg_find_attr(message, sizeof(struct nfgenmsg), type);
}

static const char *text_of(const struct nlattr *attribute)
{
    return attribute ? nla_get_string(attribute) : "";
}

static struct nl_msg *queue(struct netlink *netlink, uint8_t type, uint16_t flags, uint8_t family)
{
    const struct nfgenmsg header = {.nfgen_family = family};

    return netlink_queue(netlink, NFNL_SUBSYS_NFTABLES << 8 | type, flags, &header, sizeof(header));
}

/* In every kind of request, the first attribute names the table and the second a thing in it. */
static struct nl_msg *queue_about(const struct table_walk *walk, uint8_t type, uint16_t flags,
                                  const char *name)
{
    struct nl_msg *request = queue(walk->netlink, type, flags, walk->family);

    nla_put_string(request, NFTA_RULE_TABLE, walk->table);
    if (name)
        nla_put_string(request, NFTA_RULE_CHAIN, name);
    return request;
}

static outcomes walk_chain(struct table_walk *walk, const char *chain);

static outcomes follow_verdict(struct table_walk *walk, const struct nlattr *verdict)
{
    const int code = (int)attribute_be32(attribute_in(verdict, NFTA_VERDICT_CODE));

    switch (code) {
    case NF_DROP:
        return OUTCOME_DROP;
    case NFT_CONTINUE:
    case NFT_BREAK:
        return OUTCOME_CONTINUE;
    case NFT_RETURN:
        return OUTCOME_RETURN;
    case NFT_JUMP:
    case NFT_GOTO:
        return outcomes_of_call(
            walk_chain(walk, text_of(attribute_in(verdict, NFTA_VERDICT_CHAIN))), code == NFT_JUMP);
    default:
        return OUTCOME_ACCEPT;
    }
}

/* Sets. They can be huge, so the kernel does the searching. */

static int note_key_size(void *context, struct nlmsghdr *set, struct error *error)
{
    (void)error;
    ((struct table_query *)context)->key_size = attribute_be32(field(set, NFTA_SET_KEY_LEN));
    return 0;
}

static int follow_element(void *context, struct nlmsghdr *reply, struct error *error)
{
    struct table_query *query = context;
    const struct nlattr *element =
        attribute_in(field(reply, NFTA_SET_ELEM_LIST_ELEMENTS), NFTA_LIST_ELEM);
    const struct nlattr *verdict =
        attribute_in(attribute_in(element, NFTA_SET_ELEM_DATA), NFTA_DATA_VERDICT);

    (void)error;
    if (verdict)
        query->outcomes = follow_verdict(query->walk, verdict);
    return 0;
}

/* A `key` of NULL asks for the element that catches all others. */
static int get_element(struct table_query *query, const char *set, const uint8_t *key)
{
    struct nl_msg *request = queue_about(query->walk, NFT_MSG_GETSETELEM, 0, set);
    struct nlattr *list = nla_nest_start(request, NFTA_SET_ELEM_LIST_ELEMENTS);
    struct nlattr *element = nla_nest_start(request, NFTA_LIST_ELEM);

    if (key) {
        struct nlattr *nest = nla_nest_start(request, NFTA_SET_ELEM_KEY);
        nla_put(request, NFTA_DATA_VALUE, (int)query->key_size, key);
        nla_nest_end(request, nest);
    } else {
        nla_put_u32(request, NFTA_SET_ELEM_FLAGS, htonl(NFT_SET_ELEM_CATCHALL));
    }
    nla_nest_end(request, element);
    nla_nest_end(request, list);
    return netlink_query(query->walk->netlink, follow_element, query, &(struct error){0});
}

/* Whether the key is in the set. If the set maps it to a verdict, that is followed. */
static enum truth find_element(struct table_query *query, struct registers *registers,
                               const struct nlattr *lookup)
{
    const char *set = text_of(attribute_in(lookup, NFTA_LOOKUP_SET));
    uint8_t key[REGISTERS_SIZE];

    queue_about(query->walk, NFT_MSG_GETSET, 0, set);
    if (netlink_query(query->walk->netlink, note_key_size, query, &(struct error){0}))
        return TRUTH_MAYBE;

    const struct octet *octets =
        registers_at(registers, attribute_in(lookup, NFTA_LOOKUP_SREG), query->key_size);
    if (!octets || !octets_get(octets, key, query->key_size))
        return TRUTH_MAYBE;

    const int result = get_element(query, set, key);
    if (result == -ENOENT)
        return truth_of(get_element(query, set, NULL) == 0);
    return result ? TRUTH_MAYBE : TRUTH_YES;
}

/* Rules */

/* A rule, as far as it has been run. It is over once it cannot apply, or has an action. */
struct rule_state {
    struct registers registers;
    enum truth applies;
    outcomes action;
};

static void run_lookup(struct table_walk *walk, struct rule_state *rule, const struct nlattr *data)
{
    const struct nlattr *result = attribute_in(data, NFTA_LOOKUP_DREG);
    const bool inverted = attribute_be32(attribute_in(data, NFTA_LOOKUP_FLAGS)) & NFT_LOOKUP_F_INV;
    struct table_query query = {.walk = walk, .outcomes = OUTCOME_UNKNOWN};
    const enum truth found = find_element(&query, &rule->registers, data);

    rule->applies = truth_and(rule->applies, truth_invert(found, inverted));
    if (result && attribute_be32(result) == NFT_REG_VERDICT)
        rule->action = query.outcomes;
    else if (result)
        rule->registers = (struct registers){0};
}

/* For the expressions that settle a frame's fate with no verdict. 0 for any other. */
static outcomes action_of(const struct table_walk *walk, const char *name,
                          const struct nlattr *data)
{
    static const struct {
        const char *name;
        outcomes action;
    } actions[] = {
        {"reject", OUTCOME_DROP},  {"masq", OUTCOME_TRANSLATE}, {"nat", OUTCOME_ACCEPT},
        {"redir", OUTCOME_ACCEPT}, {"queue", OUTCOME_ACCEPT},   {"fwd", OUTCOME_ACCEPT},
    };

    if (strcmp(name, "target") == 0)
        return extension_target(&walk->walk, text_of(attribute_in(data, NFTA_TARGET_NAME)));
    if (strcmp(name, "nat") == 0 &&
        attribute_be32(attribute_in(data, NFTA_NAT_TYPE)) == NFT_NAT_SNAT)
        return OUTCOME_TRANSLATE;
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        if (strcmp(name, actions[i].name) == 0)
            return actions[i].action;
    return 0;
}

static void run_expression(struct table_walk *walk, struct rule_state *rule,
                           const struct nlattr *expression)
{
    const char *name = text_of(attribute_in(expression, NFTA_EXPR_NAME));
    const struct nlattr *data = attribute_in(expression, NFTA_EXPR_DATA);
    const struct nlattr *verdict =
        strcmp(name, "immediate") == 0
            ? attribute_in(attribute_in(data, NFTA_IMMEDIATE_DATA), NFTA_DATA_VERDICT)
            : NULL;
    const outcomes action = verdict ? follow_verdict(walk, verdict) : action_of(walk, name, data);

    if (action)
        /* A target that only logs may have the verdict after it. */
        rule->action = action == OUTCOME_CONTINUE && !verdict ? 0 : action;
    else if (strcmp(name, "lookup") == 0)
        run_lookup(walk, rule, data);
    else
        rule->applies =
            truth_and(rule->applies, expression_run(&walk->walk, &rule->registers, name, data));
}

static int run_rule(void *context, struct nlmsghdr *message, struct error *error)
{
    struct table_query *chain = context;
    const struct nlattr *expressions = field(message, NFTA_RULE_EXPRESSIONS), *expression;
    struct rule_state rule = {.applies = TRUTH_YES};
    int left;

    (void)error;
    if (!expressions || !(chain->outcomes & OUTCOME_CONTINUE))
        return 0;
    nla_for_each_nested (expression, expressions, left) {
        if (rule.applies && !rule.action)
            run_expression(chain->walk, &rule, expression);
    }
    if (rule.action)
        chain->outcomes = outcomes_after_rule(chain->outcomes, rule.applies, rule.action);
    return 0;
}

static outcomes walk_chain(struct table_walk *walk, const char *chain)
{
    struct table_query query = {.walk = walk, .outcomes = OUTCOME_CONTINUE};

    if (walk->failure || !walk_enter(&walk->walk, chain))
        return OUTCOME_UNKNOWN;
    queue_about(walk, NFT_MSG_GETRULE, NLM_F_DUMP, chain);
    walk->failure = netlink_query(walk->netlink, run_rule, &query, walk->error) ?: walk->failure;
    walk_leave(&walk->walk);
    return walk->failure ? OUTCOME_UNKNOWN : query.outcomes;
}

/* Base chains */

static bool is_bound_to(const struct nlattr *where, const struct netdev *netdev)
{
    const struct nlattr *devices = attribute_in(where, NFTA_HOOK_DEVS), *device;
    int left;

    if (!devices)
        return attribute_is(attribute_in(where, NFTA_HOOK_DEV), netdev->name);
    nla_for_each_nested (device, devices, left) {
        if (attribute_is(device, netdev->name))
            return true;
    }
    return false;
}

static bool is_attached(uint8_t family, const struct nlattr *where, const struct hook *hook)
{
    const uint32_t number = attribute_be32(attribute_in(where, NFTA_HOOK_HOOKNUM));
    const bool is_ip = hook->family == NFPROTO_IPV4 || hook->family == NFPROTO_IPV6;

    if (family == NFPROTO_INET && number == NF_INET_INGRESS)
        return hook->family == NFPROTO_NETDEV && hook->number == NF_NETDEV_INGRESS &&
               is_bound_to(where, hook->in);
    if (number != hook->number || (family == NFPROTO_INET ? !is_ip : family != hook->family))
        return false;
    return family != NFPROTO_NETDEV || is_bound_to(where, hook->in ?: hook->out);
}

static int note_active(void *active, struct nlmsghdr *table, struct error *error)
{
    (void)error;
    *(bool *)active = !(attribute_be32(field(table, NFTA_TABLE_FLAGS)) & NFT_TABLE_F_DORMANT);
    return 0;
}

static bool table_is_active(const struct table_walk *walk)
{
    bool active = false; /* if it has just been deleted */

    queue_about(walk, NFT_MSG_GETTABLE, 0, NULL);
    netlink_query(walk->netlink, note_active, &active, &(struct error){0});
    return active;
}

int nftables_try(const struct nftables *nftables, struct sample *sample, const struct hook *hook,
                 struct obstacle *obstacle, struct error *error)
{
    for (struct base_chain *base = nftables->chains; base; base = base->next) {
        const char *name = text_of(field(base->message, NFTA_CHAIN_NAME));
        const bool drops = attribute_be32(field(base->message, NFTA_CHAIN_POLICY)) == NF_DROP;
        struct table_walk walk = {
            .walk = {.sample = sample, .hook = hook},
            .netlink = nftables->netlink,
            .family = ((const struct nfgenmsg *)nlmsg_data(base->message))->nfgen_family,
            .table = text_of(field(base->message, NFTA_CHAIN_TABLE)),
            .error = error,
        };

        if (!is_attached(walk.family, field(base->message, NFTA_CHAIN_HOOK), hook) ||
            (walk.family == NFPROTO_INET && sample->ethertype == ETH_P_ARP) ||
            !table_is_active(&walk))
            continue;

        const outcomes chain = walk_chain(&walk, name);
        if (walk.failure)
            return walk.failure;
        if (walk_is_stopped(&walk.walk, chain, drops ? OUTCOME_DROP : OUTCOME_ACCEPT, obstacle)) {
            obstacle->engine = ENGINE_NFTABLES;
            obstacle->family = walk.family;
            snprintf(obstacle->table, sizeof(obstacle->table), "%s", walk.table);
            snprintf(obstacle->chain, sizeof(obstacle->chain), "%s", name);
            break;
        }
    }
    return 0;
}

static int32_t priority_of(struct nlmsghdr *chain)
{
    return (int32_t)attribute_be32(attribute_in(field(chain, NFTA_CHAIN_HOOK), NFTA_HOOK_PRIORITY));
}

/* In the order in which they run, since one may turn tracking off for the next. */
static int keep_base_chain(void *context, struct nlmsghdr *chain, struct error *error)
{
    struct base_chain **place = &((struct nftables *)context)->chains;

    if (!field(chain, NFTA_CHAIN_HOOK))
        return 0;

    struct base_chain *base = malloc(sizeof(*base) + chain->nlmsg_len);
    if (!base)
        return FAIL(error, ENOMEM, "out of memory");
    memcpy(base->message, chain, chain->nlmsg_len);
    while (*place && priority_of((*place)->message) < priority_of(chain))
        place = &(*place)->next;
    base->next = *place;
    *place = base;
    return 0;
}

int nftables_open(struct nftables *nftables, struct error *error)
{
    int result = netlink_open_for(&nftables->netlink, NETLINK_NETFILTER, error);

    if (!result) {
        queue(nftables->netlink, NFT_MSG_GETCHAIN, NLM_F_DUMP, NFPROTO_UNSPEC);
        result = netlink_query(nftables->netlink, keep_base_chain, nftables, error);
    }
    /* A kernel may lack this family of netlink, or nftables within it. */
    return result == -EPROTONOSUPPORT || result == -EINVAL ? 0 : result;
}

void nftables_close(struct nftables *nftables)
{
    for (struct base_chain *base = nftables->chains, *next; base; base = next) {
        next = base->next;
        free(base);
    }
    netlink_close(nftables->netlink);
}
