/* Kernel interfaces: what we read of them, and the marks by which we know our own. */
#pragma once

#include <net/if.h>

#include "lib/base/error.h"
#include "lib/spinney.h"

struct netlink;

struct link {
    int index; /* 0 if there is no such interface */
    char name[IFNAMSIZ];
    uint32_t mtu;
    uint8_t mac[SPN_MAC_SIZE];
};
