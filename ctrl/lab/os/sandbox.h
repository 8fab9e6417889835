/*
 * The sandbox that a lab lives in: its own PID, mount and network namespaces, and a user namespace
 * if we lack the privilege for those. Its first process is the holder. When the holder ends,
 * however it ends, the kernel removes every process, mount and interface in the sandbox.
 *
 * sandbox_create and sandbox_join fork and return in the child. The parent waits for the child,
 * passes signals on, and exits as the child does. Call them before starting any thread.
 */
#pragma once

#include <sys/types.h>

#include "lib/base/error.h"

/* On a file system that exists only inside the sandbox. */
#define SANDBOX_FOLDER "/run/lab"

struct sandbox {
    int listener;    /* the socket by which others find the holder; -1 without a name */
    int parent_pipe; /* writing a byte to it lets the parent exit */
};

/* Makes a sandbox and becomes its holder. Others can join it only if `name` is not NULL. */
int sandbox_create(struct sandbox *sandbox, const char *name, struct error *error);
/* Lets the parent exit with success, and stays until the pidfd `owner`, if not -1, ends. */
_Noreturn void sandbox_hold(struct sandbox *sandbox, int owner);

/* Both fail with -ESRCH if this user has no sandbox of that name. */
int sandbox_join(const char *name, struct error *error);
int sandbox_destroy(const char *name, struct error *error);
