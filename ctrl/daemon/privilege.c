/*
 * Capabilities belong to threads, and DPDK starts threads of its own. So nearly all are dropped
 * before the dataplane opens, which leaves those threads nothing more to inherit.
 */
#include <cap-ng.h>
#include <sys/prctl.h>

#include "ctrl/daemon/daemon.h"

/* Whether the driver maps hardware or loads programs, unlike DPDK's wrappers of sockets. */
static bool needs_hardware_access(const char *device)
{
    return !strstr(device, "net_") || strstr(device, "net_af_xdp");
}

static bool device_needs(const char *device, unsigned capability)
{
    if (capability == CAP_SYS_ADMIN || capability == CAP_SYS_RAWIO)
        return needs_hardware_access(device);
    return capability == CAP_IPC_LOCK; /* even net_af_packet locks its rings in memory */
}

static bool is_needed(unsigned capability, const struct config *config)
{
    for (uint32_t i = 0; i < config->port_count; i++) {
        const char *device = config->ports[i].settings.device;
        if (*device && device_needs(device, capability))
            return true;
    }
    for (uint32_t i = 0; i < config->access.device_count; i++)
        if (device_needs(config->access.devices[i].device, capability))
            return true;
    if (capability == CAP_CHOWN) /* the socket may have to be made again */
        return *config->socket_group;
    /* CAP_NET_RAW is for the ports that come later, and CAP_BPF goes after start-up. */
    return capability == CAP_NET_ADMIN || capability == CAP_NET_RAW || capability == CAP_BPF;
}

int privilege_drop(const struct config *config, struct error *error)
{
    if (capng_get_caps_process() || !capng_have_capability(CAPNG_EFFECTIVE, CAP_NET_ADMIN))
        return FAIL(error, EPERM, "changing ports needs CAP_NET_ADMIN; run as root");

    const bool may_bound = capng_have_capability(CAPNG_EFFECTIVE, CAP_SETPCAP);
    for (unsigned capability = 0; capability <= CAP_LAST_CAP; capability++) {
        capng_update(CAPNG_DROP, CAPNG_INHERITABLE | CAPNG_BOUNDING_SET, capability);
        if (!is_needed(capability, config))
            capng_update(CAPNG_DROP, CAPNG_EFFECTIVE | CAPNG_PERMITTED, capability);
    }
    if (capng_apply(may_bound ? CAPNG_SELECT_BOTH : CAPNG_SELECT_CAPS) ||
        prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
        return FAIL(error, EPERM, "cannot drop capabilities: %s", strerror(errno));
    return 0;
}

int privilege_drop_startup(struct error *error)
{
    capng_update(CAPNG_DROP, CAPNG_EFFECTIVE | CAPNG_PERMITTED, CAP_BPF);
    if (capng_apply(CAPNG_SELECT_CAPS))
        return FAIL(error, EPERM, "cannot drop CAP_BPF: %s", strerror(errno));
    return 0;
}
