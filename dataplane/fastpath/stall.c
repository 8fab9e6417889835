/*
 * Each check rings every worker's doorbell, and the worker answers by beginning a round. It is
 * checks that are counted and not time, so a pause of the whole process or machine is no stall.
 */
#include "dataplane/fastpath/stall.h"

#include <fcntl.h>
#include <unistd.h>

#include "dataplane/fastpath/worker.h"

enum {
    MISSES_TO_STALL = 3,
    ANSWERS_TO_RETURN = 4, /* so that one which runs by fits and starts does not swing the trees */
};

/* The letter that `ps` shows, or 0. */
static int thread_state(pid_t thread)
{
    char path[sizeof("/proc/self/task/-2147483648/stat")], line[64] = "";

    snprintf(path, sizeof(path), "/proc/self/task/%d/stat", thread);
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    const char *name_end = read(file, line, sizeof(line) - 1) > 0 ? strrchr(line, ')') : NULL;
    close(file);
    return name_end && name_end[1] ? name_end[2] : '\0';
}

static const char *diagnose(const struct worker *worker)
{
    switch (thread_state(worker->thread_id)) {
    case 't':
    case 'T':
        return "a debugger or tracer has stopped it; let it go on";
    case 'R':
        return worker->asleep
                   ? "other work keeps it from its core; give it a core of its own with 'cores'"
                   : "it spins in a driver, or other work keeps it from its core; give it a core "
                     "of its own with 'cores', or restart spinneyd";
    case 'D':
    case 'S':
        return "it is blocked in a driver or the kernel; restart spinneyd if that lasts";
    default:
        return "restart spinneyd if that lasts";
    }
}

static void check_worker(struct worker *worker)
{
    struct stall_watch *watch = &worker->watch;
    const uint64_t rounds = worker->rounds;

    if (rounds != watch->rounds) {
        watch->rounds = rounds;
        watch->missed = 0;
        watch->suspect -= watch->suspect > 0;
    } else if (watch->missed < MISSES_TO_STALL && ++watch->missed == MISSES_TO_STALL) {
        watch->suspect = ANSWERS_TO_RETURN;
        worker->backlog_is_stale = true;
        error_format(&watch->cause, "the DPDK worker " WORKER_NAME " has stalled: %s",
                     worker->index, diagnose(worker));
    }
    worker_wake(worker);
}

void stall_check(struct fastpath *fastpath)
{
    /* A timer of that interval runs by another clock, and may seem a little early by this one. */
    const spn_time now = fastpath_clock(), interval = FASTPATH_WATCH_MS * SPN_MS * 9 / 10;

    if (now - fastpath->checked < interval)
        return;
    fastpath->checked = now;
    for (uint16_t i = 0; i < fastpath->running; i++)
        check_worker(&fastpath->workers[i]);
}

bool worker_is_stalled(const struct worker *worker)
{
    return worker->watch.missed == MISSES_TO_STALL && worker->rounds == worker->watch.rounds;
}

const struct worker *stall_find_stuck(const struct fastpath *fastpath)
{
    for (uint16_t i = 0; i < fastpath->running; i++)
        if (worker_is_stalled(&fastpath->workers[i]) && !fastpath->workers[i].asleep)
            return &fastpath->workers[i];
    return NULL;
}
