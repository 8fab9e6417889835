/* The part of config_read that names interfaces. */
#pragma once

#include "ctrl/common/config.h"

/* Reads "interface" and "ports". The forwarder must be set, since the limit depends on it. */
int config_read_ports(const struct doc_node *map, struct config *config, struct error *error);
