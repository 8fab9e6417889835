#include "dataplane/base/lock.h"

#include <event2/event.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    ATTEMPTS = 3, /* a holder may be about to listen, or may just have let go */
    PAUSE_US = 2000,
};

struct lock_address {
    struct sockaddr_un un;
    socklen_t size;
};

/* MAX_LOCKS if there is none. */
static size_t find(const struct lock_set *locks, const char *name)
{
    size_t i = 0;

    while (i < MAX_LOCKS && strcmp(locks->items[i].name, name) != 0)
        i++;
    return i;
}

bool lock_is_held(const struct lock_set *locks, const char *name)
{
    return find(locks, name) < MAX_LOCKS;
}

static struct lock_address address_of(const char *name)
{
    struct lock_address address = {.un.sun_family = AF_UNIX};
    const int length =
        snprintf(address.un.sun_path + 1, sizeof(address.un.sun_path) - 1, "spinney/%s", name);

    address.size = (socklen_t)offsetof(struct sockaddr_un, sun_path) + 1 + length;
    return address;
}

static bool holder_is_trusted(int descriptor, const struct lock_address *address)
{
    struct ucred holder;
    socklen_t size = sizeof(holder);

    return connect(descriptor, (const struct sockaddr *)&address->un, address->size) == 0 &&
           getsockopt(descriptor, SOL_SOCKET, SO_PEERCRED, &holder, &size) == 0 &&
           (holder.uid == 0 || holder.uid == geteuid());
}

/* Fails with -EBUSY if a trusted process has the name, and with -EADDRINUSE if another has. */
static int bind_to(const char *name)
{
    const struct lock_address address = address_of(name);
    const int descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    if (descriptor < 0)
        return -errno;
    if (bind(descriptor, (const struct sockaddr *)&address.un, address.size) == 0 &&
        listen(descriptor, SOMAXCONN) == 0)
        return descriptor;
    int code = errno;
    if (code == EADDRINUSE && holder_is_trusted(descriptor, &address))
        code = EBUSY;
    close(descriptor);
    return -code;
}

/* Each refused daemon leaves a connection behind, and a full backlog would void the lock. */
static void on_connection(evutil_socket_t descriptor, short what, void *argument)
{
    const struct name_lock *lock = argument;
    const int connection = accept4(descriptor, NULL, NULL, SOCK_CLOEXEC);

    (void)what;
    if (connection >= 0)
        close(connection);
    else if (errno != EAGAIN)
        event_del(lock->incoming); /* or a lack of descriptors would spin the loop */
}

static void release(struct name_lock *lock)
{
    if (lock->incoming)
        event_free(lock->incoming);
    if (lock->name[0] && lock->socket >= 0)
        close(lock->socket);
    *lock = (struct name_lock){0};
}

int lock_acquire(struct lock_set *locks, const char *name, struct error *error)
{
    const size_t vacant = find(locks, "");

    if (lock_is_held(locks, name))
        return FAIL(error, EBUSY, "%s is in use by this spinneyd already", name);
    int descriptor = vacant < MAX_LOCKS ? bind_to(name) : -ENOSPC;
    for (int attempt = 1; descriptor == -EADDRINUSE && attempt < ATTEMPTS; attempt++) {
        usleep(PAUSE_US);
        descriptor = bind_to(name);
    }
    if (descriptor == -EBUSY)
        return FAIL(error, EBUSY, "%s is in use by another spinneyd", name);
    if (descriptor < 0 && descriptor != -EADDRINUSE)
        return FAIL(error, -descriptor, "cannot lock %s: %s", name, strerror(-descriptor));

    struct name_lock *lock = &locks->items[vacant];
    snprintf(lock->name, sizeof(lock->name), "%s", name);
    lock->socket = descriptor;
    if (descriptor < 0 || !locks->loop)
        return 0;
    lock->incoming = event_new(locks->loop, descriptor, EV_READ | EV_PERSIST, on_connection, lock);
    if (lock->incoming && event_add(lock->incoming, NULL) == 0)
        return 0;
    release(lock);
    return FAIL(error, ENOMEM, "cannot lock %s: out of memory", name);
}

void lock_release(struct lock_set *locks, const char *name)
{
    if (lock_is_held(locks, name))
        release(&locks->items[find(locks, name)]);
}

void lock_release_all(struct lock_set *locks)
{
    for (size_t i = 0; i < MAX_LOCKS; i++)
        release(&locks->items[i]);
}
