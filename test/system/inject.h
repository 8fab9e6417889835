/*
 * The rules of the injector, in a file that inject_preload.c maps inside a daemon and inject.c
 * outside it.
 *
 * Each call that could fail is a chance for one kind of fault. The kind's rule says which of its
 * chances do fail.
 */
#pragma once

#include <fcntl.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

#define FAULT_RULES_PATH "/run/spinney/faults"

enum injected_fault {
    FAULT_MEMORY, /* an allocation returns NULL */
    FAULT_NOVEL, /* likewise, but only one that the process has not reached by these calls before */
    FAULT_REFUSED, /* the kernel refuses one netlink request, and carries out the rest of a batch */
    FAULT_UNSENT,  /* a batch of requests does not reach the kernel */
    FAULT_LOST,    /* the answers to a batch are dropped, as when the socket overflows */
    FAULT_LATE,    /* reading the answers to a batch fails, and they stay in the socket */
    FAULT_FRAME,   /* a control frame cannot be written to its TAP */
    FAULT_BLOCKED, /* a batch of requests waits until the fault is ended, as for the kernel's lock
                    */
    FAULT_SPIN,    /* writing a line of the log spins until then, as a bug might anywhere */
    FAULT_COUNT,
};

struct fault_rule {
    _Atomic uint64_t first, last; /* chances count from 1; a `last` of 0 fails none */
    _Atomic uint64_t one_in;      /* of those, on a strict beat */
    _Atomic uint64_t chances, failures;
};

struct fault_rules {
    struct fault_rule of[FAULT_COUNT];
};

/* Makes the file if it is missing, with every fault off. Returns NULL on failure. */
static inline struct fault_rules *fault_rules_map(void)
{
    const int fd = open(FAULT_RULES_PATH, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    struct fault_rules *rules = MAP_FAILED;

    if (fd < 0)
        return NULL;
    if (ftruncate(fd, sizeof(*rules)) == 0)
        rules = mmap(NULL, sizeof(*rules), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    close(fd);
    return rules == MAP_FAILED ? NULL : rules;
}
