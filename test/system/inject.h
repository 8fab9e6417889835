/*
 * The switchboard: a file that preload.c, inside a daemon, and inject.c, outside it, both map.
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

#define BOARD_PATH "/run/spinney/faults"

enum fault {
    FAULT_MEMORY, /* an allocation returns NULL */
    FAULT_NOVEL, /* likewise, but only one that the process has not reached by these calls before */
    FAULT_REFUSED, /* the kernel refuses one netlink request, and carries out the rest of a batch */
    FAULT_UNSENT,  /* a batch of requests does not reach the kernel */
    FAULT_LOST,    /* the answers to a batch are dropped, as when the socket overflows */
    FAULT_LATE,    /* reading the answers to a batch fails, and they stay in the socket */
    FAULT_FRAME,   /* a control frame cannot be written to its TAP */
    FAULT_COUNT,
};

struct rule {
    _Atomic uint64_t first, last; /* chances count from 1; a `last` of 0 fails none */
    _Atomic uint64_t one_in; /* of those, at random: a strict beat could lock onto the protocol's */
    _Atomic uint64_t chances, failures;
};

struct board {
    struct rule rules[FAULT_COUNT];
};

/* Makes the file if it is missing, with every fault off. Returns NULL on failure. */
static inline struct board *board_map(void)
{
    const int fd = open(BOARD_PATH, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    struct board *board = MAP_FAILED;

    if (fd < 0)
        return NULL;
    if (ftruncate(fd, sizeof(*board)) == 0)
        board = mmap(NULL, sizeof(*board), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    close(fd);
    return board == MAP_FAILED ? NULL : board;
}
