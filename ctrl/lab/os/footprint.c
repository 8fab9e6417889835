#include "ctrl/lab/os/footprint.h"

#include <glob.h>
#include <stdio.h>

#include "ctrl/lab/os/system.h"

static size_t status_bytes(pid_t pid, const char *label)
{
    char path[32];

    snprintf(path, sizeof(path), "/proc/%d/status", pid);
    return (size_t)file_number(path, label) * 1024;
}

static size_t count_descriptors(pid_t pid)
{
    char pattern[32];
    glob_t found = {0};

    snprintf(pattern, sizeof(pattern), "/proc/%d/fd/*", pid);
    const size_t count = glob(pattern, GLOB_NOSORT, NULL, &found) == 0 ? found.gl_pathc : 0;
    globfree(&found);
    return count;
}

struct footprint footprint_of(pid_t pid)
{
    const size_t peak = status_bytes(pid, "VmHWM:");

    if (!peak)
        return (struct footprint){0};
    /* DPDK's heap is shared memory. */
    const size_t memory = status_bytes(pid, "RssAnon:") + status_bytes(pid, "RssShmem:") +
                          status_bytes(pid, "VmSwap:");
    return (struct footprint){pid, memory, peak, count_descriptors(pid)};
}
