#include "ctrl/lab/os/system.h"

#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static struct timespec to_timespec(spn_time time)
{
    return (struct timespec){(time_t)(time / SPN_SECOND), (long)(time % SPN_SECOND) * 1000};
}

int file_print(const char *path, const char *format, ...)
{
    FILE *file = fopen(path, "we");
    va_list arguments;

    if (!file)
        return -1;
    va_start(arguments, format);
    vfprintf(file, format, arguments);
    va_end(arguments);
    return fclose(file) ? -1 : 0;
}

long file_number(const char *path, const char *label)
{
    FILE *file = fopen(path, "re");
    char line[256];
    long number = 0;

    while (file && !number && fgets(line, sizeof(line), file))
        if (strncmp(line, label, strlen(label)) == 0)
            number = strtol(line + strlen(label), NULL, 10);
    if (file)
        fclose(file);
    return number;
}

bool process_await(int pidfd, spn_time limit)
{
    const struct timespec timeout = to_timespec(limit);

    return ppoll(&(struct pollfd){.fd = pidfd, .events = POLLIN}, 1, &timeout, NULL) > 0;
}

void sleep_until(spn_time time)
{
    const struct timespec until = to_timespec(time);

    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
        continue;
}
