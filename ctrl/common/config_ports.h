/* The parts of config_read that name interfaces. */
#pragma once

#include "ctrl/common/config.h"

/* Reads "interface" and "ports". The forwarder must be set, since the limit depends on it. */
int config_read_ports(const struct doc_node *map, struct config *config, struct error *error);
/* Reads "access-ports" and "loop-guard", after the above. */
int config_read_access(const struct doc_node *map, struct config *config, struct error *error);

/* What those two share */

/* Whether it lacks all that the kernel forbids, and all that means something in a device string. */
bool config_is_plain_name(const char *name);
/* Fails unless an interface can have that name. */
int config_check_name(const struct doc_node *node, const char *name, struct error *error);
/* Refuses a device that the configuration has already. */
int config_read_device(const struct doc_node *node, const struct config *config,
                       char device[DATAPLANE_DEVICE_SIZE], struct error *error);
/* How many of DPDK's devices the configuration takes. */
uint32_t config_count_devices(const struct config *config);
