/* Configures and starts a DPDK device of any kind, asking only for what it offers. */
#pragma once

#include <rte_ethdev.h>

#include "dataplane/dpdk/engine.h"

/* Fills in `nic`. After a failure the device is fit only for closing. */
int device_start(uint16_t ethdev, const struct dataplane_settings *settings,
                 const struct engine_resources *resources, struct nic *nic, struct error *error);

/* Whether the device is a packet socket on the kernel interface `info->if_index`. */
bool device_is_packet_socket(const struct rte_eth_dev_info *info);
