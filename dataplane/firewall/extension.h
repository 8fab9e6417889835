/* The matches and targets of iptables. iptables-nft puts the same ones into nftables. */
#pragma once

#include "dataplane/firewall/walk.h"

struct extension {
    const char *name;
    uint32_t revision;
    const void *data; /* need not be aligned */
    size_t size;
};

enum truth extension_match(const struct walk *walk, const struct extension *match);
outcomes extension_target(const struct walk *walk, const char *name);
/* Compares an interface with a pattern of iptables. */
enum truth extension_match_name(const struct netdev *netdev, const char *name, const void *mask);
