#include "dataplane/ethdev/memif.h"

#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <rte_alarm.h>
#include <rte_ethdev.h>
#include <rte_hash.h>
#include <rte_interrupts.h>
#include <rte_rcu_qsbr.h>

enum {
    SLEEP_US = 50,
};

/* Two locks, since the event loop must not wait behind a worker that has stalled. */
static struct {
    pthread_mutex_t readers_lock, watchers_lock;
    struct rte_rcu_qsbr *readers;
    struct {
        memif_hangup_fn *on_hangup;
        void *context;
    } watchers[RTE_MAX_ETHPORTS];
    bool closing; /* for the interrupt thread alone: no worker has that device any longer */
} memif = {.readers_lock = PTHREAD_MUTEX_INITIALIZER, .watchers_lock = PTHREAD_MUTEX_INITIALIZER};

/* Hanging up */

void memif_set_readers(struct rte_rcu_qsbr *readers)
{
    pthread_mutex_lock(&memif.readers_lock);
    memif.readers = readers;
    pthread_mutex_unlock(&memif.readers_lock);
}

void memif_watch(uint16_t ethdev, memif_hangup_fn *on_hangup, void *context)
{
    pthread_mutex_lock(&memif.watchers_lock);
    memif.watchers[ethdev].on_hangup = on_hangup;
    memif.watchers[ethdev].context = context;
    pthread_mutex_unlock(&memif.watchers_lock);
}

static void tell_watchers(void)
{
    pthread_mutex_lock(&memif.watchers_lock);
    for (size_t i = 0; i < RTE_MAX_ETHPORTS; i++)
        if (memif.watchers[i].on_hangup)
            memif.watchers[i].on_hangup(memif.watchers[i].context);
    pthread_mutex_unlock(&memif.watchers_lock);
}

static void await_readers(void)
{
    pthread_mutex_lock(&memif.readers_lock);
    if (memif.readers) {
        const uint64_t token = rte_rcu_qsbr_start(memif.readers);

        while (!rte_rcu_qsbr_check(memif.readers, token, false))
            usleep(SLEEP_US);
    }
    pthread_mutex_unlock(&memif.readers_lock);
}

static bool belongs_to_driver(rte_intr_callback_fn callback)
{
    Dl_info info;

    return dladdr((void *)callback, &info) && strstr(info.dli_fname, "net_memif");
}

int rte_intr_callback_unregister(const struct rte_intr_handle *intr_handle, rte_intr_callback_fn cb,
                                 void *cb_arg)
{
    typeof(rte_intr_callback_unregister) *real = dlsym(RTLD_NEXT, __func__);

    if (belongs_to_driver(cb) && !memif.closing) {
        tell_watchers();
        await_readers();
    }
    return real(intr_handle, cb, cb_arg);
}

/* Closing */

/* Whether it is a memif's listening socket, and the driver has no device left on it. */
static bool is_orphan(int descriptor, const struct rte_hash *sockets)
{
    struct sockaddr_un address = {0};
    char key[sizeof(address.sun_path)] = "";
    int type = 0, listens = 0;

    getsockopt(descriptor, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof(type)});
    getsockopt(descriptor, SOL_SOCKET, SO_ACCEPTCONN, &listens, &(socklen_t){sizeof(listens)});
    if (type != SOCK_SEQPACKET || !listens ||
        getsockname(descriptor, (struct sockaddr *)&address, &(socklen_t){sizeof(address)}) < 0)
        return false;
    memcpy(key, address.sun_path + !address.sun_path[0], sizeof(key) - 1);
    return rte_hash_lookup(sockets, key) < 0;
}

/*
 * The driver frees a listening socket's state but leaves it open and watched, so its name stays
 * taken. The interrupt thread would abort on a closed descriptor, and so is given a silent one.
 */
static void silence_orphans(void)
{
    const struct rte_hash *sockets = rte_hash_find_existing("memif-sh");
    DIR *descriptors = sockets ? opendir("/proc/self/fd") : NULL;

    if (!descriptors)
        return;
    for (const struct dirent *entry; (entry = readdir(descriptors));) {
        const int descriptor = (int)strtol(entry->d_name, NULL, 10);
        const int silent = is_orphan(descriptor, sockets) ? eventfd(0, EFD_CLOEXEC) : -1;

        if (silent >= 0) {
            dup3(silent, descriptor, O_CLOEXEC);
            close(silent);
        }
    }
    closedir(descriptors);
}

struct memif_closing {
    uint16_t ethdev;
    void (*close_device)(uint16_t ethdev);
    sem_t done;
};

static void close_now(void *argument)
{
    struct memif_closing *closing = argument;

    memif.closing = true;
    closing->close_device(closing->ethdev);
    memif.closing = false;
    silence_orphans();
    sem_post(&closing->done);
}

/* Alarms run on the interrupt thread. */
void memif_close(uint16_t ethdev, void (*close_device)(uint16_t ethdev))
{
    struct memif_closing closing = {.ethdev = ethdev, .close_device = close_device};

    sem_init(&closing.done, 0, 0);
    if (rte_eal_alarm_set(1, close_now, &closing) < 0)
        close_now(&closing);
    while (sem_wait(&closing.done) < 0)
        continue;
    sem_destroy(&closing.done);
}
