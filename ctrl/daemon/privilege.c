/*
 * Capabilities belong to threads, and DPDK starts threads of its own. So nearly all are dropped
 * before the dataplane opens, which leaves those threads nothing more to inherit.
 */
#include <cap-ng.h>
#include <sys/prctl.h>

#include "ctrl/daemon/daemon.h"

/* Whether a port's driver maps hardware or loads programs, unlike DPDK's wrappers of sockets. */
static bool drives_hardware(const struct config *config)
{
    for (uint32_t i = 0; i < config->port_count; i++) {
        const char *device = config->ports[i].settings.device;
        if (*device && (strncmp(device, "net_", 4) != 0 || strstr(device, "net_af_xdp") == device))
            return true;
    }
    return false;
}

static bool is_needed(unsigned capability, const struct config *config)
{
    switch (capability) {
    case CAP_NET_ADMIN:
    case CAP_NET_RAW: /* packet sockets, also for a port that a reload adds */
    case CAP_BPF:     /* until privilege_drop_startup */
        return true;
    case CAP_IPC_LOCK:
    case CAP_SYS_ADMIN:
    case CAP_SYS_RAWIO:
        return drives_hardware(config);
    default:
        return false;
    }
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

void privilege_drop_startup(void)
{
    capng_update(CAPNG_DROP, CAPNG_EFFECTIVE | CAPNG_PERMITTED, CAP_BPF);
    capng_apply(CAPNG_SELECT_CAPS);
}
