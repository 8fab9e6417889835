#include "dataplane/firewall/expression.h"

#include <assert.h>
#include <string.h>

#include <linux/netfilter.h>
#include <linux/netfilter/nf_conntrack_common.h>

#include "dataplane/firewall/extension.h"

struct expression {
    const struct walk *walk;
    struct registers *registers;
    const struct nlattr *data;
};

struct octet *registers_at(struct registers *registers, const struct nlattr *number, size_t size)
{
    const size_t which = attribute_be32(number);
    const size_t offset = which < NFT_REG32_00
                              ? which * NFT_REG_SIZE
                              : NFT_REG_SIZE + (which - NFT_REG32_00) * NFT_REG32_SIZE;

    assert(registers);
    return number && offset + size <= REGISTERS_SIZE ? &registers->bytes[offset] : NULL;
}

static uint32_t number_of(const struct expression *expression, int type)
{
    return attribute_be32(attribute_in(expression->data, type));
}

static const struct nlattr *value_of(const struct expression *expression, int type)
{
    return attribute_in(attribute_in(expression->data, type), NFTA_DATA_VALUE);
}

static struct octet *register_of(const struct expression *expression, int type, size_t size)
{
    return registers_at(expression->registers, attribute_in(expression->data, type), size);
}

static enum truth forget_all(const struct expression *expression)
{
    *expression->registers = (struct registers){0};
    return TRUTH_MAYBE;
}

/* Loads */

/* The rest of the last word is zeroed, as the keys of a set expect. */
static enum truth store(const struct expression *expression, int type, const struct octet *value,
                        size_t size)
{
    const size_t padded = ROUND_UP(size, NFT_REG32_SIZE);
    struct octet *to = register_of(expression, type, padded);

    if (!to)
        return forget_all(expression);
    memmove(to, value, size * sizeof(*to));
    octets_set(to + size, &(uint32_t){0}, padded - size);
    return TRUTH_YES;
}

static enum truth store_bytes(const struct expression *expression, int type, const void *bytes,
                              size_t size)
{
    struct octet value[REGISTERS_SIZE];

    if (size > COUNT_OF(value))
        return forget_all(expression);
    octets_set(value, bytes, size);
    return store(expression, type, value, size);
}

static enum truth store_name(const struct expression *expression, const struct netdev *netdev)
{
    struct octet name[IFNAMSIZ];

    octets_set_name(name, netdev);
    return store(expression, NFTA_META_DREG, name, IFNAMSIZ);
}

static enum truth store_index(const struct expression *expression, const struct netdev *netdev)
{
    if (netdev == &any_netdev)
        return forget_all(expression);
    return store_bytes(expression, NFTA_META_DREG, &(int){netdev ? netdev->index : 0}, sizeof(int));
}

static enum truth store_byte(const struct expression *expression, uint8_t value)
{
    return store_bytes(expression, NFTA_META_DREG, &value, sizeof(value));
}

static enum truth run_meta(const struct expression *expression)
{
    const struct sample *sample = expression->walk->sample;
    const struct hook *hook = expression->walk->hook;
    const struct octet type = sample_type(sample, hook);

    if (!attribute_in(expression->data, NFTA_META_DREG)) /* it sets a mark, or the like */
        return TRUTH_YES;
    switch (number_of(expression, NFTA_META_KEY)) {
    case NFT_META_IIF:
        return store_index(expression, hook->in);
    case NFT_META_OIF:
        return store_index(expression, hook->out);
    case NFT_META_IIFNAME:
        return store_name(expression, hook->in);
    case NFT_META_OIFNAME:
        return store_name(expression, hook->out);
    case NFT_META_BRI_IIFNAME:
        return hook->in ? store_name(expression, hook->bridge) : TRUTH_NO;
    case NFT_META_BRI_OIFNAME:
        return hook->out ? store_name(expression, hook->bridge) : TRUTH_NO;
    case NFT_META_PROTOCOL:
        return store(expression, NFTA_META_DREG, &sample->frame[offsetof(struct ethhdr, h_proto)],
                     sizeof(sample->ethertype));
    case NFT_META_NFPROTO:
        return store_byte(expression, sample->ethertype == ETH_P_IP ? NFPROTO_IPV4 : NFPROTO_IPV6);
    case NFT_META_L4PROTO:
        return sample->ethertype == ETH_P_ARP
                   ? TRUTH_NO
                   : store(expression, NFTA_META_DREG, sample_protocol(sample), 1);
    case NFT_META_PKTTYPE:
        return store(expression, NFTA_META_DREG, &type, 1);
    default:
        return forget_all(expression);
    }
}

static enum truth run_payload(const struct expression *expression)
{
    const struct sample *sample = expression->walk->sample;
    const size_t bases[] = {
        [NFT_PAYLOAD_LL_HEADER] = 0,
        [NFT_PAYLOAD_NETWORK_HEADER] = ETH_HLEN,
        [NFT_PAYLOAD_TRANSPORT_HEADER] = sample->transport,
    };
    const uint32_t base = number_of(expression, NFTA_PAYLOAD_BASE);
    const size_t size = number_of(expression, NFTA_PAYLOAD_LEN);
    const size_t offset = (base < COUNT_OF(bases) ? bases[base] : SAMPLE_SIZE) +
                          number_of(expression, NFTA_PAYLOAD_OFFSET);

    if (offset + size > SAMPLE_SIZE)
        return forget_all(expression);
    return store(expression, NFTA_PAYLOAD_DREG, &sample->frame[offset], size);
}

static enum truth run_ct(const struct expression *expression)
{
    const uint32_t key = number_of(expression, NFTA_CT_KEY);
    const uint32_t value = key == NFT_CT_STATE ? NF_CT_STATE_BIT(IP_CT_NEW) : 0;
    const struct walk *walk = expression->walk;

    /* Below IP, connections are tracked only if a module for it is loaded. */
    if ((key != NFT_CT_STATE && key != NFT_CT_STATUS) || walk->sample->may_be_untracked ||
        walk->hook->family == NFPROTO_BRIDGE || walk->hook->family == NFPROTO_NETDEV)
        return forget_all(expression);
    return store_bytes(expression, NFTA_CT_DREG, &value, sizeof(value));
}

static enum truth run_immediate(const struct expression *expression)
{
    const struct nlattr *value = value_of(expression, NFTA_IMMEDIATE_DATA);

    return value ? store_bytes(expression, NFTA_IMMEDIATE_DREG, nla_data(value), nla_len(value))
                 : forget_all(expression);
}

static enum truth run_bitwise(const struct expression *expression)
{
    const struct nlattr *mask = value_of(expression, NFTA_BITWISE_MASK);
    const struct nlattr *flip = value_of(expression, NFTA_BITWISE_XOR);
    const size_t size = mask && flip ? (size_t)MIN(nla_len(mask), nla_len(flip)) : 0;
    const struct octet *from = register_of(expression, NFTA_BITWISE_SREG, size);
    struct octet value[REGISTERS_SIZE];

    if (!size || !from) /* such as a shift */
        return forget_all(expression);
    for (size_t i = 0; i < size; i++) {
        const uint8_t kept = ((const uint8_t *)nla_data(mask))[i];

        value[i].value = (from[i].value & kept) ^ ((const uint8_t *)nla_data(flip))[i];
        value[i].known = from[i].known | (uint8_t)~kept;
    }
    return store(expression, NFTA_BITWISE_DREG, value, size);
}

/* Tests */

static enum truth compare(const struct expression *expression, int source, int operand,
                          enum nft_cmp_ops operation)
{
    const struct nlattr *value = value_of(expression, operand);
    const size_t size = value ? nla_len(value) : 0;
    const struct octet *octets = register_of(expression, source, size);
    uint8_t bytes[REGISTERS_SIZE];

    if (!value || !octets)
        return TRUTH_MAYBE;
    if (operation == NFT_CMP_EQ || operation == NFT_CMP_NEQ)
        return truth_invert(octets_match(octets, nla_data(value), NULL, size),
                            operation == NFT_CMP_NEQ);
    if (!octets_get(octets, bytes, size))
        return TRUTH_MAYBE;

    const int order = memcmp(bytes, nla_data(value), size);
    if (order == 0)
        return truth_of(operation == NFT_CMP_LTE || operation == NFT_CMP_GTE);
    return truth_of((order < 0) == (operation == NFT_CMP_LT || operation == NFT_CMP_LTE));
}

static enum truth run_cmp(const struct expression *expression)
{
    return compare(expression, NFTA_CMP_SREG, NFTA_CMP_DATA, number_of(expression, NFTA_CMP_OP));
}

static enum truth run_range(const struct expression *expression)
{
    const enum truth within =
        truth_and(compare(expression, NFTA_RANGE_SREG, NFTA_RANGE_FROM_DATA, NFT_CMP_GTE),
                  compare(expression, NFTA_RANGE_SREG, NFTA_RANGE_TO_DATA, NFT_CMP_LTE));

    return truth_invert(within, number_of(expression, NFTA_RANGE_OP) == NFT_RANGE_NEQ);
}

static enum truth run_match(const struct expression *expression)
{
    const struct nlattr *name = attribute_in(expression->data, NFTA_MATCH_NAME);
    const struct nlattr *info = attribute_in(expression->data, NFTA_MATCH_INFO);

    if (!name || !info)
        return TRUTH_MAYBE;

    const struct extension match = {nla_get_string(name), number_of(expression, NFTA_MATCH_REV),
                                    nla_data(info), nla_len(info)};
    return extension_match(expression->walk, &match);
}

/* The rest */

static enum truth run_notrack(const struct expression *expression)
{
    expression->walk->sample->may_be_untracked = true;
    return TRUTH_YES;
}

static enum truth run_bystander(const struct expression *expression)
{
    (void)expression;
    return TRUTH_YES;
}

enum truth expression_run(const struct walk *walk, struct registers *registers, const char *name,
                          const struct nlattr *data)
{
    static const struct {
        const char *name;
        enum truth (*run)(const struct expression *expression);
    } known[] = {
        {"bitwise", run_bitwise},     {"cmp", run_cmp},
        {"counter", run_bystander},   {"ct", run_ct},
        {"immediate", run_immediate}, {"log", run_bystander},
        {"match", run_match},         {"meta", run_meta},
        {"notrack", run_notrack},     {"payload", run_payload},
        {"range", run_range},
    };
    const struct expression expression = {walk, registers, data};

    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (strcmp(name, known[i].name) == 0)
            return known[i].run(&expression);
    return forget_all(&expression);
}
