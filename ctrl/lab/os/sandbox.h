/*
 * The box that a lab lives in: its own PID, mount and network namespaces, and a user namespace if
 * we lack the privilege for those. Its first process is the holder. When the holder ends, however
 * it ends, the kernel removes every process, mount and interface in the box.
 *
 * sandbox_create and sandbox_join fork and return in the child. The parent waits for the child,
 * passes signals on, and exits as the child does. Call them before starting any thread.
 */
#pragma once

#include <sys/types.h>

#include "lib/base/error.h"

/* On a file system that exists only inside the box. */
#define SANDBOX_FOLDER "/run/lab"

struct sandbox {
    int listener;    /* the socket by which others find the holder; -1 without a name */
    int parent_pipe; /* a pipe to the parent, which a byte releases */
};

/* Makes a box and becomes its holder. Others can join it only if `name` is not NULL. */
int sandbox_create(struct sandbox *sandbox, const char *name, struct error *error);
/* Lets the parent exit with success, and holds the box until the pidfd `owner`, if not -1, ends. */
_Noreturn void sandbox_hold(struct sandbox *sandbox, int owner);

/* Both fail with -ESRCH if this user has no box of that name. */
int sandbox_join(const char *name, struct error *error);
int sandbox_destroy(const char *name, struct error *error);
