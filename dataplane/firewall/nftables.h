/* The tables of nftables. Only the chains and the elements that a sample meets are asked for. */
#pragma once

#include "dataplane/firewall/firewall.h"

struct nftables {
    struct netlink *netlink;
    struct base_chain *chains;
};

/* Takes a zeroed one. Close it even after a failure. */
int nftables_open(struct nftables *nftables, struct error *error);
void nftables_close(struct nftables *nftables);
/* Leaves `obstacle` as it is if there is none. */
int nftables_try(const struct nftables *nftables, struct sample *sample, const struct hook *hook,
                 struct obstacle *obstacle, struct error *error);
