/* A TAP interface whose other side is a DPDK port with one queue. It ends with the process. */
#pragma once

#include "dataplane/netlink/link.h"

struct rte_mempool;

struct tap_settings {
    const char *name; /* the kernel replaces "%d" by a free number */
    uint16_t mtu;
    struct rte_mempool *pool;
    bool addressable; /* if not, IPv6 is kept from talking on it */
};

struct tap {
    uint16_t ethdev;
    int descriptor;   /* readable while frames wait */
    struct link link; /* as it was when opened; the index is 0 unless it is open */
};

/* The TAP is up when this returns. */
int tap_open(struct tap *tap, struct netlink *netlink, const struct tap_settings *settings,
             struct error *error);
/* Does nothing to a zeroed or closed one. */
void tap_close(struct tap *tap);
