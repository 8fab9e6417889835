/* The machine's interfaces, as far as the checks of the host need them. */
#pragma once

#include <netinet/in.h>

#include "dataplane/base/types.h"
#include "dataplane/netlink/netdev.h"

struct host_link {
    struct netdev netdev;
    bool has_xdp;
    bool calls_iptables, calls_ip6tables; /* a bridge's own options for br_netfilter */
    char address[INET6_ADDRSTRLEN];       /* one that it was given, or "" */
};

struct host_links {
    struct host_link *items;
    size_t count, capacity;
};

#define LINK_EACH(each, links)                            \
    for (const struct host_link *(each) = (links)->items; \
         (each) && (each) < (links)->items + (links)->count; (each)++)

/* Takes a zeroed list. Free its `items`, even after a failure. */
int links_read(struct host_links *links, struct netlink *netlink, struct error *error);
/* From an RTM_NEWLINK. */
struct host_link links_parse(struct nlmsghdr *message);
/* NULL if there is none. */
const struct host_link *links_find(const struct host_links *links, const char *name);
const struct host_link *links_at(const struct host_links *links, int index);
