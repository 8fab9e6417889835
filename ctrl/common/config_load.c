/* Completes a configuration with what this machine knows: its id, its name, keys and groups. */
#include <arpa/inet.h>
#include <grp.h>
#include <ifaddrs.h>
#include <unistd.h>

#include "ctrl/common/config.h"
#include "ctrl/common/keys.h"

/* Takes the highest IPv4 address on lo outside 127/8, if there is one. */
static int take_loopback_id(spn_id *highest, struct error *error)
{
    struct ifaddrs *list;

    if (getifaddrs(&list))
        return FAIL(error, errno, "cannot read the addresses of lo: %s", strerror(errno));
    for (const struct ifaddrs *entry = list; entry; entry = entry->ifa_next) {
        if (!(entry->ifa_flags & IFF_LOOPBACK) || !entry->ifa_addr ||
            entry->ifa_addr->sa_family != AF_INET)
            continue;
        const spn_id id = ntohl(((const struct sockaddr_in *)entry->ifa_addr)->sin_addr.s_addr);
        if (id >> IN_CLASSA_NSHIFT != IN_LOOPBACKNET)
            *highest = MAX(*highest, id);
    }
    freeifaddrs(list);
    return 0;
}

static void take_host_name(char name[SPN_NAME_SIZE])
{
    char host[HOST_NAME_MAX + 1] = "";

    gethostname(host, sizeof(host));
    snprintf(name, SPN_NAME_SIZE, "%.*s", SPN_NAME_SIZE - 1, host);
}

static int check_group(const struct doc_node *node, struct error *error)
{
    errno = 0;
    if (!node || getgrnam(node->text))
        return 0;
    if (errno == ENOMEM)
        return FAIL(error, ENOMEM, "out of memory");
    return DOC_FAIL(node, error, "socket-group: this machine has no group '%s'", node->text);
}

static int take_keys(const struct doc_node *node, struct config *config, struct error *error)
{
    const int result = node ? keys_load(config->key_file, &config->router, error) : 0;

    if (result) {
        error_prefix(error, "key-file: ");
        doc_locate(node, error);
    }
    return result;
}

static int complete(const struct doc_node *root, struct config *config, struct error *error)
{
    if (!doc_get(root, "ports") && !config->access.bridged)
        return DOC_FAIL(root, error, "'ports' is missing; it lists the links to other routers");
    if (!*config->router.name)
        take_host_name(config->router.name);

    int result = check_group(doc_get(root, "socket-group"), error);
    if (result == 0)
        result = take_keys(doc_get(root, "key-file"), config, error);
    if (result == 0 && !config->id_given)
        result = take_loopback_id(&config->router.id, error);
    return result;
}

static int check_id(const struct doc_node *root, const struct config *config, struct error *error)
{
    if (config->router.id)
        return 0;
    error_format(error, "'router-id' is missing, and lo has no IPv4 address outside 127/8");
    doc_locate(root, error);
    return -ENODATA;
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
    if (result == 0)
        result = check_id(root, config, error);
    else if (result != -ENOMEM)
        result = -EINVAL;
    pool_clear(&pool);
    return result;
}
