/* A file that is replaced whole or not at all. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "lib/base/error.h"

struct output {
    FILE *file;
    char path[PATH_MAX];
    char temporary[PATH_MAX]; /* where the text goes meanwhile; "" for a pipe or a device */
};

/* Follows a symbolic link, and keeps the permissions of a file that exists. */
int output_open(struct output *output, const char *path, struct error *error);
/* Puts the file in place if every write to it succeeded, and otherwise leaves the old one. */
int output_close(struct output *output, struct error *error);
