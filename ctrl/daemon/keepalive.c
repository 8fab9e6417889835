/*
 * Sends the hellos while the event loop is blocked in a call, and never when the loop is dead.
 *
 * One mutex guards the whole daemon. The loop's thread holds it always, except inside the calls
 * that it has declared as blocking. Only then can the keepalive thread run, so nothing else needs a
 * lock, and a loop that spins or deadlocks anywhere else falls silent at once.
 *
 * The first such call in a turn of the loop sets a timer, and the end of the turn clears it. So the
 * thread sleeps through all turns of ordinary length, and many short calls count as one long one.
 * A turn that outlasts BLOCKED_LIMIT is taken for dead too.
 */
#include <stdlib.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/daemon/daemon.h"
#include "dataplane/base/thread.h"

#define BLOCKED_LIMIT (10 * SPN_SECOND)
#define WORTH_A_WARNING (500 * SPN_MS)
/* However slow our hellos are, neighbours expect a prompt answer while an epoch runs. */
#define LONGEST_DELAY (25 * SPN_MS)

struct keepalive {
    struct daemon *daemon;
    pthread_t thread;
    pthread_mutex_t mutex;
    int timer;
    spn_time due; /* when the timer fires, or SPN_NEVER */
    bool stopping;
    uint32_t depth; /* of blocking calls inside one another; the loop's thread alone uses it */

    /* Of this turn of the loop */
    spn_time blocked_at; /* its first blocking call, or 0 */
    const char *awaited; /* by its latest */
    const char *culprit; /* what it awaited as it became worth a warning, or NULL */
};

static void set_timer(struct keepalive *keepalive, spn_time due)
{
    struct itimerspec setting = {0};

    if (due != SPN_NEVER) {
        const spn_time now = clock_now(), delay = due > now ? due - now : 1; /* 0 would clear it */

        setting.it_value.tv_sec = (time_t)(delay / SPN_SECOND);
        setting.it_value.tv_nsec = (long)(delay % SPN_SECOND) * 1000;
    }
    keepalive->due = due;
    timerfd_settime(keepalive->timer, 0, &setting, NULL);
}

/* The keepalive thread */

/* Does what cannot wait for the loop, and returns when to do so again. */
static spn_time stand_in(struct keepalive *keepalive, spn_time now)
{
    struct daemon *daemon = keepalive->daemon;
    const spn_time blocked_for = now - keepalive->blocked_at;

    if (!keepalive->culprit && blocked_for >= WORTH_A_WARNING)
        keepalive->culprit = keepalive->awaited;
    if (blocked_for >= BLOCKED_LIMIT) {
        log_line(&daemon->log, LOG_ERR, "still waiting for %s after %d s; no more hellos are sent",
                 keepalive->awaited, (int)(BLOCKED_LIMIT / SPN_SECOND));
        return SPN_NEVER;
    }

    const spn_time hello_due = spn_router_keepalive(daemon->router, now);
    const spn_time watchdog_due = daemon_feed_watchdog(daemon, now);
    return MIN(hello_due, watchdog_due);
}

static void *keepalive_main(void *argument)
{
    struct keepalive *keepalive = argument;

    for (bool stopping = false; !stopping;) {
        uint64_t expiries;

        if (read(keepalive->timer, &expiries, sizeof(expiries)) < 0 && errno != EINTR)
            break;
        pthread_mutex_lock(&keepalive->mutex);
        stopping = keepalive->stopping;

        /* The turn that set the timer may have ended while we waited for the mutex. */
        const spn_time now = clock_now();
        if (!stopping)
            set_timer(keepalive, now < keepalive->due ? keepalive->due : stand_in(keepalive, now));
        pthread_mutex_unlock(&keepalive->mutex);
    }
    return NULL;
}

/* The loop's thread */

void keepalive_block(struct daemon *daemon, const char *awaited)
{
    struct keepalive *keepalive = daemon->keepalive;

    if (!keepalive || keepalive->depth++)
        return;
    if (!keepalive->blocked_at) {
        /* A hello may be due already, so the thread waits for a small part of the interval. */
        const spn_time delay = MIN(daemon->config.router.hello_ms * SPN_MS / 4, LONGEST_DELAY);

        keepalive->blocked_at = clock_now();
        set_timer(keepalive, keepalive->blocked_at + delay);
    }
    keepalive->awaited = awaited;
    pthread_mutex_unlock(&keepalive->mutex);
}

void keepalive_unblock(struct daemon *daemon)
{
    if (daemon->keepalive && --daemon->keepalive->depth == 0)
        pthread_mutex_lock(&daemon->keepalive->mutex);
}

void keepalive_end_turn(struct daemon *daemon)
{
    struct keepalive *keepalive = daemon->keepalive;

    if (!keepalive->blocked_at)
        return;
    if (keepalive->culprit)
        log_line(&daemon->log, LOG_WARNING, "was held up for %.2f s, waiting for %s",
                 (double)(clock_now() - keepalive->blocked_at) / SPN_SECOND, keepalive->culprit);
    keepalive->blocked_at = 0;
    keepalive->culprit = NULL;
    set_timer(keepalive, SPN_NEVER);
}

static void release(struct keepalive *keepalive)
{
    if (keepalive->timer >= 0)
        close(keepalive->timer);
    free(keepalive);
}

int keepalive_start(struct daemon *daemon, struct error *error)
{
    struct keepalive *keepalive = malloc(sizeof(*keepalive));

    if (!keepalive)
        return FAIL(error, ENOMEM, "cannot start the keepalive thread: out of memory");
    *keepalive = (struct keepalive){
        .daemon = daemon,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC),
        .due = SPN_NEVER,
    };

    const int result = keepalive->timer < 0
                           ? FAIL(error, errno, "cannot make a timer: %s", strerror(errno))
                           : thread_start(&keepalive->thread, "spn-keepalive", &(cpu_set_t){0},
                                          keepalive_main, keepalive, error);
    if (result) {
        release(keepalive);
        return result;
    }
    pthread_mutex_lock(&keepalive->mutex);
    daemon->keepalive = keepalive;
    return 0;
}

void keepalive_stop(struct daemon *daemon)
{
    struct keepalive *keepalive = daemon->keepalive;

    daemon->keepalive = NULL;
    keepalive->stopping = true;
    set_timer(keepalive, 0);
    pthread_mutex_unlock(&keepalive->mutex);
    pthread_join(keepalive->thread, NULL);
    release(keepalive);
}
