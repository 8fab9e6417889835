#include "dataplane/claim.h"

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

struct address {
    struct sockaddr_un un;
    socklen_t size;
};

/* MAX_CLAIMS if there is none. */
static size_t find(const struct claims *claims, const char *name)
{
    size_t i = 0;

    while (i < MAX_CLAIMS && strcmp(claims->items[i].name, name) != 0)
        i++;
    return i;
}

bool claim_is_held(const struct claims *claims, const char *name)
{
    return find(claims, name) < MAX_CLAIMS;
}

static struct address address_of(const char *name)
{
    struct address address = {.un.sun_family = AF_UNIX};
    const int length =
        snprintf(address.un.sun_path + 1, sizeof(address.un.sun_path) - 1, "spinney/%s", name);

    address.size = (socklen_t)offsetof(struct sockaddr_un, sun_path) + 1 + length;
    return address;
}

static bool holder_is_trusted(int descriptor, const struct address *address)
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
    const struct address address = address_of(name);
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

/* Each daemon that is refused leaves a connection behind, and a full backlog would void the lock.
 */
static void on_asked(evutil_socket_t descriptor, short what, void *argument)
{
    const struct claim *claim = argument;
    const int connection = accept4(descriptor, NULL, NULL, SOCK_CLOEXEC);

    (void)what;
    if (connection >= 0)
        close(connection);
    else if (errno != EAGAIN)
        event_del(claim->asked); /* out of descriptors, it would be called without end */
}

static void drop(struct claim *claim)
{
    if (claim->asked)
        event_free(claim->asked);
    if (claim->name[0] && claim->socket >= 0)
        close(claim->socket);
    *claim = (struct claim){0};
}

int claim_take(struct claims *claims, const char *name, struct error *error)
{
    const size_t vacant = find(claims, "");

    if (claim_is_held(claims, name))
        return FAIL(error, EBUSY, "%s is in use by this spinneyd already", name);
    int descriptor = vacant < MAX_CLAIMS ? bind_to(name) : -ENOSPC;
    for (int attempt = 1; descriptor == -EADDRINUSE && attempt < ATTEMPTS; attempt++) {
        usleep(PAUSE_US);
        descriptor = bind_to(name);
    }
    if (descriptor == -EBUSY)
        return FAIL(error, EBUSY, "%s is in use by another spinneyd", name);
    if (descriptor < 0 && descriptor != -EADDRINUSE)
        return FAIL(error, -descriptor, "cannot lock %s: %s", name, strerror(-descriptor));

    struct claim *claim = &claims->items[vacant];
    snprintf(claim->name, sizeof(claim->name), "%s", name);
    claim->socket = descriptor;
    if (descriptor < 0 || !claims->loop)
        return 0;
    claim->asked = event_new(claims->loop, descriptor, EV_READ | EV_PERSIST, on_asked, claim);
    if (claim->asked && event_add(claim->asked, NULL) == 0)
        return 0;
    drop(claim);
    return FAIL(error, ENOMEM, "cannot lock %s: out of memory", name);
}

void claim_drop(struct claims *claims, const char *name)
{
    if (claim_is_held(claims, name))
        drop(&claims->items[find(claims, name)]);
}

void claims_drop_all(struct claims *claims)
{
    for (size_t i = 0; i < MAX_CLAIMS; i++)
        drop(&claims->items[i]);
}
