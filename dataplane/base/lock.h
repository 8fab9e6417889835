/*
 * Locks on the names of interfaces, which keep two daemons off the same one.
 *
 * A lock is a bound abstract socket. Those belong to the network namespace, as the names do, need
 * no file, and end with the process. Anybody can bind one, so a lock counts only if its socket
 * listens and belongs to root or to our own user. A name that somebody else has bound is used
 * without a lock.
 */
#pragma once

#include "dataplane/base/types.h"

struct event;

enum {
    LOCK_MAX_HELPERS = 2,
    /* The ports, `interface`, the helper that may be in it, and the forwarder's others */
    MAX_LOCKS = DATAPLANE_MAX_PORTS + 2 + LOCK_MAX_HELPERS,
};

/* A zeroed one holds nothing. */
struct lock_set {
    struct event_base *loop; /* may be NULL if the locks are held only for a moment */
    struct name_lock {
        char name[IFNAMSIZ]; /* empty where unused */
        int socket;          /* negative if there is no lock */
        struct event *incoming;
    } items[MAX_LOCKS];
};

/* Fails with -EBUSY if the name is locked already, here or by another daemon. */
int lock_acquire(struct lock_set *locks, const char *name, struct error *error);
bool lock_is_held(const struct lock_set *locks, const char *name);
void lock_release(struct lock_set *locks, const char *name);
void lock_release_all(struct lock_set *locks);
