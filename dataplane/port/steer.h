/*
 * Carries frames between a kernel interface and a TAP, ahead of any bridge and whether or not the
 * port is open. These functions write only what is missing, so they also mend.
 */
#pragma once

#include "dataplane/port/tap.h"

/* Control frames go to the TAP, and what is sent on the TAP leaves by the port. */
int steer_control(struct netlink *netlink, const struct link *port, const struct tap *tap,
                  uint16_t ethertype, struct error *error);
/* Likewise for encapsulated data frames. */
int steer_data(struct netlink *netlink, const struct link *port, const struct tap *tap,
               struct error *error);
/* Lets no control frame leave by the port, except those of the TAP. */
int steer_guard(struct netlink *netlink, const struct link *port, const struct tap *tap,
                uint16_t ethertype, struct error *error);

/*
 * Loads the program that gives frames the priority of control traffic, and returns its descriptor.
 * This takes CAP_BPF, which no user namespace has.
 */
int steer_load_urgency(struct error *error);
/* Applies it to what is sent on the TAP. */
int steer_urgently(struct netlink *netlink, const struct tap *tap, int program,
                   struct error *error);
