/* The small text files in which the kernel and other daemons show their settings. */
#pragma once

#include <limits.h>
#include <stdbool.h>

/* `name` is a path under /proc/sys. One that does not exist is off. */
bool sysctl_is_on(const char *name);
bool sysctl_exists(const char *name);

struct file_value {
    char text[PATH_MAX];
};

/*
 * Takes the last line "KEY=VALUE" under a heading, such as "[Network]", or with "" before any. With
 * none, it fails and leaves `value` as it is.
 */
bool file_read_value(const char *path, const char *heading, const char *key,
                     struct file_value *value);
/* Whether a socket of this network namespace is bound to that path. */
bool unix_socket_is_local(const char *path);
