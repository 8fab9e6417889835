/* The switches and hosts of a lab. A switch is a Linux bridge with no STP. */
#pragma once

#include "ctrl/lab/config/lan.h"

/* Sets them up in their namespaces, where their ports must be already. */
int outside_create(const struct lan *lan, struct error *error);
/* Puts the ports that are to be added by hand into the bridge of a daemon that has started. */
int outside_add_by_hand(const struct lan *lan, uint32_t router, struct error *error);
