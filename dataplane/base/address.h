/* The MAC address that a new `interface` gets. One that exists keeps its own. */
#pragma once

#include "lib/spinney.h"

/*
 * 02:53 and then the router id: locally administered, unique in the network, and the same at every
 * boot, so that what hosts have cached for this router stays true.
 */
static inline void interface_address(spn_id router, uint8_t mac[SPN_MAC_SIZE])
{
    mac[0] = 0x02;
    mac[1] = 'S';
    for (int i = SPN_MAC_SIZE - 1; i >= 2; i--, router >>= 8)
        mac[i] = (uint8_t)router;
}
