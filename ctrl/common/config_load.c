/* Completes a configuration with what this machine knows: its id, its name, keys and groups. */
#include <arpa/inet.h>
#include <grp.h>
#include <ifaddrs.h>
#include <unistd.h>

#include "ctrl/common/config.h"
#include "ctrl/common/keys.h"

/* The highest IPv4 address on lo outside 127/8, or 0. */
static spn_id loopback_id(void)
{
    struct ifaddrs *list;
    spn_id highest = 0;

    if (getifaddrs(&list))
        return 0;
    for (const struct ifaddrs *entry = list; entry; entry = entry->ifa_next) {
        if (!(entry->ifa_flags & IFF_LOOPBACK) || !entry->ifa_addr ||
            entry->ifa_addr->sa_family != AF_INET)
            continue;
        const spn_id id = ntohl(((const struct sockaddr_in *)entry->ifa_addr)->sin_addr.s_addr);
        if (id >> IN_CLASSA_NSHIFT != IN_LOOPBACKNET)
            highest = MAX(highest, id);
    }
    freeifaddrs(list);
    return highest;
}

static void take_host_name(char name[SPN_NAME_SIZE])
{
    char host[HOST_NAME_MAX + 1] = "";

    gethostname(host, sizeof(host));
    snprintf(name, SPN_NAME_SIZE, "%.*s", SPN_NAME_SIZE - 1, host);
}

static int complete(const struct doc_node *root, struct config *config, struct error *error)
{
    if (!doc_get(root, "ports"))
        return DOC_FAIL(root, error, "'ports' is missing; it lists the links to other routers");
    if (*config->socket_group && !getgrnam(config->socket_group))
        return DOC_FAIL(doc_get(root, "socket-group"), error,
                        "socket-group: this machine has no group '%s'", config->socket_group);
    if (*config->key_file && keys_load(config->key_file, &config->router, error)) {
        error_prefix(error, "key-file: ");
        doc_locate(doc_get(root, "key-file"), error);
        return -EINVAL;
    }
    if (!config->id_given)
        config->router.id = loopback_id();
    if (!config->router.id)
        return DOC_FAIL(root, error,
                        "'router-id' is missing, and lo has no IPv4 address outside 127/8");
    if (!*config->router.name)
        take_host_name(config->router.name);
    return 0;
}

int config_load(const char *path, struct config *config, struct error *error)
{
    struct pool pool = {0};
    const struct doc_node *root;
    int result = doc_read_file(&pool, path, &root, error);

    if (result == 0)
        result = config_read(root, config, error);
    if (result == 0)
        result = complete(root, config, error);
    pool_clear(&pool);
    return result;
}
