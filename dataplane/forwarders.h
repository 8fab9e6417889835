/* Every forwarder, by its kind. Each has a folder, and implements forwarder/forwarder.h. */
#pragma once

#include "dataplane/forwarder/forwarder.h"

extern const struct forwarder_driver bridge_forwarder, tc_forwarder, dpdk_forwarder;

static const struct forwarder_driver *const forwarders[FORWARDER_KIND_COUNT] = {
    [FORWARDER_BRIDGE] = &bridge_forwarder,
    [FORWARDER_TC] = &tc_forwarder,
    [FORWARDER_DPDK] = &dpdk_forwarder,
};
