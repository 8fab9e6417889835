/*
 * Where hosts were last seen, by their source address and outer VLAN tag. The table has a fixed
 * size. Workers learn and forget, and no other thread ever waits for them.
 */
#pragma once

#include <linux/if_ether.h>

#include "lib/spinney.h"

enum {
    HOST_TABLE_SIZE = 16384,
    HOST_AGE_S = 300, /* as in a Linux bridge */
};

/* The address in the upper 48 bits, and the VLAN below it. 0 is no host's. */
typedef uint64_t host_key;

struct host_table;

/* NULL if memory ran out. */
struct host_table *host_table_new(void);
void host_table_free(struct host_table *table);

/* The sender of a frame that has a whole Ethernet header. 0 if no host can have that address. */
host_key host_key_of(const uint8_t *frame, size_t size);
/* Its VLAN is taken to be under a customer's tag. */
host_key host_key_for(const struct spn_host *host);
/* Gives the address, and returns the whole tag with its ethertype, or 0. */
uint32_t host_key_split(host_key host, uint8_t mac[ETH_ALEN]);

/* False if there is no room. A host that has not aged is never displaced. */
bool host_table_learn(struct host_table *table, host_key host, uint32_t slot, spn_time now);
/* The same for a thread that is no worker. It leaves the host out sooner than wait for one. */
void host_table_offer(struct host_table *table, host_key host, uint32_t slot, spn_time now);
void host_table_forget(struct host_table *table, host_key host);
void host_table_forget_slot(struct host_table *table, uint32_t slot);
/* The host at a position below HOST_TABLE_SIZE, if it was lately seen on that slot, or else 0. */
host_key host_table_at(const struct host_table *table, uint32_t position, uint32_t slot,
                       spn_time now);
