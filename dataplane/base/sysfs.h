/* The kernel's files of one value, and its links. Each path is a format of printf. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/base/macros.h"

/* Empty if there is nothing to read. */
struct sysfs_word {
    char text[NAME_MAX + 1];
};

/* The file's first line. */
struct sysfs_word sysfs_read(const char *format, ...) PRINTF_LIKE(1);
/* In decimal, or in hexadecimal after "0x". It is 0 if there is no such file. */
uint64_t sysfs_number(const char *format, ...) PRINTF_LIKE(1);
/* The last part of the first path that matches the wildcards, once its links are followed. */
struct sysfs_word sysfs_name(const char *format, ...) PRINTF_LIKE(1);
