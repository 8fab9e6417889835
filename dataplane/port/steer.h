/*
 * Carries frames between a kernel interface and a TAP, ahead of any bridge and whether or not the
 * port is open. These functions write only what is missing, so they also restore.
 */
#pragma once

#include "dataplane/ethdev/tap.h"
#include "dataplane/netlink/filter.h"

/* Frames that match `inward` go to the TAP, and what is sent on the TAP leaves by the port. */
int steer(struct netlink *netlink, const struct netdev *port, const struct tap *tap,
          enum filter_priority priority, struct filter inward, struct error *error);
/* Does that for control frames. */
int steer_control(struct netlink *netlink, const struct netdev *port, const struct tap *tap,
                  uint16_t ethertype, struct error *error);
/* Lets no control frame leave by the port, except those of the TAP. */
int steer_guard(struct netlink *netlink, const struct netdev *port, const struct tap *tap,
                uint16_t ethertype, struct error *error);

/*
 * Loads the program that gives frames the priority of control traffic, and returns its descriptor.
 * This takes CAP_BPF, which no user namespace has.
 */
int steer_load_priority_program(struct error *error);
/* Applies it to what is sent on the TAP. */
int steer_set_priority(struct netlink *netlink, const struct tap *tap, int program,
                       struct error *error);
