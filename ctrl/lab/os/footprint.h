/* What a process holds, as the kernel counts it. */
#pragma once

#include <sys/types.h>

struct footprint {
    pid_t pid;
    size_t memory;        /* bytes, resident or swapped out, but for those of mapped files */
    size_t peak_resident; /* bytes, of every kind */
    size_t descriptors;
};

/* All zero if there is no such process. */
struct footprint footprint_of(pid_t pid);
