/*
 * Locks on the names of interfaces, which keep two daemons off the same one.
 *
 * A claim is a bound abstract socket. Those belong to the network namespace, as the names do, need
 * no file, and end with the process.
 */
#pragma once

#include "dataplane/dataplane.h"

enum {
    MAX_CLAIMS = DATAPLANE_MAX_PORTS + 3 /* `interface` and two helpers */
};

/* A zeroed one holds nothing. */
struct claims {
    struct claim {
        char name[IFNAMSIZ]; /* empty where unused */
        int socket;
    } items[MAX_CLAIMS];
};

/* Fails with -EBUSY if the name is claimed already, by whomever. */
int claim_take(struct claims *claims, const char *name, struct error *error);
void claim_drop(struct claims *claims, const char *name);
void claims_drop_all(struct claims *claims);
