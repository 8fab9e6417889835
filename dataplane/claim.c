#include "dataplane/claim.h"

#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static struct claim *find(struct claims *claims, const char *name)
{
    for (size_t i = 0; i < MAX_CLAIMS; i++)
        if (strcmp(claims->items[i].name, name) == 0)
            return &claims->items[i];
    return NULL;
}

static int bind_to(const char *name)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const int length =
        snprintf(address.sun_path + 1, sizeof(address.sun_path) - 1, "spinney/%s", name);
    const socklen_t size = (socklen_t)offsetof(struct sockaddr_un, sun_path) + 1 + length;
    const int descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

    if (descriptor < 0)
        return -errno;
    if (bind(descriptor, (const struct sockaddr *)&address, size) == 0)
        return descriptor;
    const int code = errno;
    close(descriptor);
    return -code;
}

int claim_take(struct claims *claims, const char *name, struct error *error)
{
    struct claim *claim = find(claims, "");
    const int descriptor = claim ? bind_to(name) : -ENOSPC;

    if (descriptor == -EADDRINUSE)
        return FAIL(error, EBUSY, "%s is in use by %s", name,
                    find(claims, name) ? "this spinneyd already" : "another spinneyd");
    if (descriptor < 0)
        return FAIL(error, -descriptor, "cannot lock %s: %s", name, strerror(-descriptor));
    snprintf(claim->name, sizeof(claim->name), "%s", name);
    claim->socket = descriptor;
    return 0;
}

static void drop(struct claim *claim)
{
    if (claim && claim->name[0]) {
        close(claim->socket);
        claim->name[0] = '\0';
    }
}

void claim_drop(struct claims *claims, const char *name)
{
    drop(find(claims, name));
}

void claims_drop_all(struct claims *claims)
{
    for (size_t i = 0; i < MAX_CLAIMS; i++)
        drop(&claims->items[i]);
}
