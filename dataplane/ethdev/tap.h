/*
 * A TAP interface whose other side is a DPDK port with one queue. It ends with the process, unless
 * somebody made it beforehand.
 */
#pragma once

#include "dataplane/netlink/netdev.h"

struct rte_mbuf;
struct rte_mempool;

struct tap_settings {
    const char *name; /* the kernel replaces "%d" by a free number */
    uint16_t mtu;
    struct rte_mempool *pool;  /* each of its buffers must hold a whole frame */
    bool addressable;          /* if not, IPv6 is kept from sending on it */
    uint8_t mac[SPN_MAC_SIZE]; /* of an addressable one, unless it exists already */
};

struct tap {
    uint16_t ethdev;
    int descriptor;       /* readable while frames wait */
    struct netdev netdev; /* as it was when opened; the index is 0 unless it is open */
};

/* Fails with -EEXIST if the interface exists and cannot be taken over. */
int tap_check(const struct netdev *netdev, struct error *error);
/* The TAP is up when this returns. */
int tap_open(struct tap *tap, struct netlink *netlink, const struct tap_settings *settings,
             struct error *error);
/* Does nothing to a zeroed or closed one. */
void tap_close(struct tap *tap);

/* The interface as it is now. Its index is 0 if the TAP is not open, or was deleted. */
int tap_read_netdev(const struct tap *tap, struct netlink *netlink, struct netdev *netdev,
                    struct error *error);
bool tap_is_gone(const struct tap *tap, struct netlink *netlink);
/* It has carrier when it is opened. A failure, as for a TAP that is gone, is ignored. */
void tap_set_carrier(const struct tap *tap, bool carrier);
/* The frames that the kernel has dropped because the TAP's queue was full. */
uint64_t tap_drops(const struct tap *tap, struct netlink *netlink);

/* As rte_eth_tx_burst, for unchained frames of any length. Any thread. */
uint16_t tap_write(int descriptor, struct rte_mbuf **frames, uint16_t count);
