/* The expressions of nftables that need nothing but the sample: loads, arithmetic and tests. */
#pragma once

#include <netinet/in.h>

#include "dataplane/firewall/walk.h"
#include "dataplane/netlink/netlink.h"

#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nf_tables_compat.h>

enum {
    REGISTERS_SIZE = (NFT_REG_MAX + 1) * NFT_REG_SIZE
};

struct registers {
    struct octet bytes[REGISTERS_SIZE];
};

static inline uint32_t attribute_be32(const struct nlattr *attribute)
{
    return ntohl(attribute_u32(attribute));
}

/* The register that the attribute names. NULL if it has no room for `size` bytes. */
struct octet *registers_at(struct registers *registers, const struct nlattr *number, size_t size);
/* Says whether the rule goes on. An expression that is not known may have done anything. */
enum truth expression_run(const struct walk *walk, struct registers *registers, const char *name,
                          const struct nlattr *data);
