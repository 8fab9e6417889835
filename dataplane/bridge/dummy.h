/*
 * A port that leads nowhere, and keeps the bridge's carrier through a change of trees.
 *
 * A bridge has carrier while any of its ports forwards. Ours close before others open, and
 * keepalived or a routing daemon would turn that moment into seconds. So the dummy opens with the
 * first of our ports, and closes only when the router is really cut off.
 *
 * It is a TAP that nobody reads, and so goes when the daemon does, however that ends.
 */
#pragma once

#include "dataplane/port/port.h"

#define DUMMY_NAME "spinney-dummy" /* and a number */

struct dummy {
    const struct runtime *runtime;
    int descriptor; /* or -1 */
    int index;
    bool open;
    struct event *close_timer;
};

int dummy_init(struct dummy *dummy, const struct runtime *runtime, struct error *error);
void dummy_destroy(struct dummy *dummy);

/* Makes it if it is missing, and restores it as a port of that bridge. */
int dummy_ensure(struct dummy *dummy, int bridge, struct error *error);
/* Deletes it, until the next dummy_ensure. */
void dummy_remove(struct dummy *dummy);
/* Whether this event of any interface calls for dummy_ensure. */
bool dummy_needs_reconcile(const struct dummy *dummy, int bridge, const struct netdev *netdev);
/* Says whether any of our ports is open now. */
void dummy_follow(struct dummy *dummy, bool connected);
