/*
 * Locks on the names of interfaces, which keep two daemons off the same one.
 *
 * A claim is a bound abstract socket. Those belong to the network namespace, as the names do, need
 * no file, and end with the process. Anybody can bind one, so a claim counts only if its socket
 * listens and belongs to root or to our own user. A name that somebody else has bound is used
 * without a lock.
 */
#pragma once

#include "dataplane/dataplane.h"

struct event;

enum {
    MAX_CLAIMS = DATAPLANE_MAX_PORTS + 3 /* `interface` and two helpers */
};

/* A zeroed one holds nothing. */
struct claims {
    struct event_base *loop; /* may be NULL if the claims are held only for a moment */
    struct claim {
        char name[IFNAMSIZ]; /* empty where unused */
        int socket;          /* negative if there is no lock */
        struct event *asked;
    } items[MAX_CLAIMS];
};

/* Fails with -EBUSY if the name is claimed already, here or by another daemon. */
int claim_take(struct claims *claims, const char *name, struct error *error);
bool claim_is_held(const struct claims *claims, const char *name);
void claim_drop(struct claims *claims, const char *name);
void claims_drop_all(struct claims *claims);
