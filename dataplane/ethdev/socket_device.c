#include "dataplane/ethdev/socket_device.h"

#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

static bool has_driver(const char *device, const char *driver)
{
    const char *found = strstr(device, driver);

    return found && found < strchrnul(device, ',');
}

static bool is_vhost(const char *device)
{
    return has_driver(device, "net_vhost") || has_driver(device, "eth_vhost");
}

static bool is_memif(const char *device)
{
    return has_driver(device, "net_memif");
}

bool is_socket_device(const char *device)
{
    return is_vhost(device) || is_memif(device);
}

/* Options */

struct device_option {
    char text[DATAPLANE_DEVICE_SIZE]; /* empty if it is not given */
};

static struct device_option option_of(const char *device, const char *key)
{
    const size_t length = strlen(key);
    struct device_option value = {""};

    for (const char *comma = strchr(device, ','); comma; comma = strchr(comma + 1, ',')) {
        if (strncmp(comma + 1, key, length) != 0 || comma[1 + length] != '=')
            continue;

        const char *text = comma + 1 + length + 1;
        snprintf(value.text, sizeof(value.text), "%.*s", (int)strcspn(text, ","), text);
    }
    return value;
}

/* These two read an option as net_vhost and net_memif do. */

static bool option_is_on(const char *device, const char *key)
{
    return strtoul(option_of(device, key).text, NULL, 0) != 0;
}

static bool option_has(const char *device, const char *key, const char *word)
{
    const struct device_option value = option_of(device, key);

    return strstr(value.text, word) != NULL;
}

static bool is_memif_server(const char *device)
{
    return is_memif(device) &&
           (option_has(device, "role", "server") || option_has(device, "role", "master"));
}

bool socket_device_dials_once(const char *device)
{
    return is_memif(device) && !is_memif_server(device);
}

int socket_device_check_access(const char *device, struct error *error)
{
    if (is_vhost(device) && !*option_of(device, "iface").text)
        return FAIL(error, EINVAL, "net_vhost needs the path of its socket, as 'iface=PATH'");
    if (is_vhost(device) && option_is_on(device, "tso"))
        return FAIL(error, EINVAL, "leave out 'tso': the guest's frames would be too long");
    if (is_vhost(device) && option_is_on(device, "legacy-ol-flags"))
        return FAIL(error, EINVAL,
                    "leave out 'legacy-ol-flags': the guest's checksums would stay unfinished");
    if (is_memif(device) && option_has(device, "zero-copy", "yes"))
        return FAIL(error, EINVAL, "leave out 'zero-copy': it would show the peer every frame");
    return 0;
}

/* The socket */

/* The file at which it listens. Empty for a client, and for an abstract socket. */
static struct device_option server_path(const char *device)
{
    if (is_vhost(device) && !option_is_on(device, "client"))
        return option_of(device, "iface");
    if (!is_memif_server(device) || !option_has(device, "socket-abstract", "no"))
        return (struct device_option){""};
    return *option_of(device, "socket").text ? option_of(device, "socket")
                                             : (struct device_option){"/run/memif.sock"};
}

/* Neither driver listens for datagrams, so a live one refuses the type and notices nothing. */
static bool is_abandoned(const struct sockaddr_un *address)
{
    const int probe = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (probe < 0)
        return false;

    const bool refused = connect(probe, (const struct sockaddr *)address, sizeof(*address)) < 0 &&
                         errno == ECONNREFUSED;
    close(probe);
    return refused;
}

int socket_device_prepare(const char *device, struct error *error)
{
    struct device_option path = server_path(device);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const char *file = address.sun_path;
    struct stat status;

    if (!*path.text)
        return 0;
    if (strlen(path.text) >= sizeof(address.sun_path))
        return FAIL(error, EINVAL, "the path of a socket can have at most %zu bytes",
                    sizeof(address.sun_path) - 1);
    memcpy(address.sun_path, path.text, strlen(path.text));
    if (access(dirname(path.text), W_OK) < 0)
        return FAIL(error, ENODEV, "cannot make the socket %s: %s; choose a folder under /run",
                    file, strerror(errno));
    if (lstat(file, &status) < 0)
        return 0;
    if (!S_ISSOCK(status.st_mode))
        return FAIL(error, ENODEV, "%s exists, and is not a socket", file);
    if (is_abandoned(&address) && unlink(file) == 0)
        return 0;
    /* Several memifs may share a socket, and the driver knows whether it is its own. */
    return is_memif(device) ? 0 : FAIL(error, ENODEV, "the socket %s is in use", file);
}
