/* Holds what simulated routers say of health against the facts. */
#pragma once

#include "lib/sim/sim.h"

/* Long enough for a router that misses beacons to raise its alarm, or to clear it. */
#define HEALTH_REST (8 * SPN_SECOND)

/* When the last beacon of `source` came to `listener`, or 0. */
spn_time health_heard_at(const struct sim *sim, uint32_t listener, uint32_t source);
/* If the event raises an alarm that comes of beacons, describes it in `first`, unless that is
 * taken. */
void health_note_false_alarm(const struct sim *sim, uint32_t router, const struct spn_event *event,
                             struct error *first);
/* Takes the item for that port from `owner`'s report, as `reader` has it. False if there is none.
 */
bool health_port_item(const struct sim *sim, uint32_t reader, uint32_t owner, spn_port port,
                      struct spn_report_item *item);
/*
 * For a network that has settled, and has no fault of data. Runs it for a while, and returns 0 if
 * then no alarm about beacons is on, each router hears every other that it should, and each copy of
 * a report says what its router says of itself. Fails with -EDOM.
 */
int health_verify(struct sim *sim, struct error *error);
