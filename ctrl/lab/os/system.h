/* Small conveniences over the system calls that the lab makes. */
#pragma once

#include <stdbool.h>
#include <string.h>

#include "lib/base/error.h"
#include "lib/spinney.h"

/* As FAIL, with errno as the code and its description after the message. */
#define FAIL_ERRNO(error, format, ...) \
    FAIL(error, MAX(errno, 1), format ": %s", ##__VA_ARGS__, strerror(errno))

/* Replaces the file's content. Returns -1 with errno set on failure. */
int file_print(const char *path, const char *format, ...) PRINTF_LIKE(2);
/* The number that follows `label` at the start of a line, or 0. */
long file_number(const char *path, const char *label);
/* Whether the process behind a pidfd has ended, or does so within `limit`. */
bool process_await(int pidfd, spn_time limit);
/* On the clock of clock_now. */
void sleep_until(spn_time time);
