/* The filter table of ebtables-legacy. ebtables-nft keeps its rules in nftables. */
#pragma once

#include <netinet/in.h>

#include "dataplane/firewall/firewall.h"

#include <linux/netfilter_bridge/ebtables.h>

/* Leaves a zeroed table so if it is not in use. Free its `entries`, even after a failure. */
int ebtables_read(struct ebt_replace *table, struct error *error);
bool ebtables_stop(const struct ebt_replace *table, struct sample *sample, const struct hook *hook,
                   struct obstacle *obstacle);
