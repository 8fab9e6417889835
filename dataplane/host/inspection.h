/* What the checks of the host look at, and the checks themselves, a file for each. */
#pragma once

#include "dataplane/host/links.h"
#include "dataplane/host/warnings.h"

struct inspection {
    const struct dataplane_settings *settings;
    struct netlink *netlink;
    struct host_links links;
    const struct host_link *ports[DATAPLANE_MAX_PORTS]; /* the kernel interfaces that exist */
    uint32_t port_count;
    /* Before the first start these are as they will be, but with no index. */
    struct host_link interface, vtep;
    struct host_link local; /* the VXLAN device or TAP, which may be `interface` */
    /* `interface` or the bridge that it belongs to, or NULL. */
    const struct host_link *bridge;
    struct host_warnings *warnings;
};

/* Fills in the rest, given the settings and the links. */
void inspection_prepare(struct inspection *inspection);

static inline bool inspection_uses(const struct inspection *inspection, enum forwarder_kind kind)
{
    return inspection->settings->forwarder == kind;
}

static inline bool inspection_interface_is_bridge(const struct inspection *inspection)
{
    return inspection_uses(inspection, FORWARDER_BRIDGE) || inspection->settings->access.bridged;
}

/* The rule by which it is an access port, or will be once the daemon runs, or NULL. */
const struct access_rule *inspection_rule_of(const struct inspection *inspection,
                                             const struct host_link *link);
/* Whether it is that, or is in the bridge and neither a port nor anything else of Spinney's. */
bool inspection_is_access_port(const struct inspection *inspection, const struct host_link *link);

/* interfaces.c: addresses, stacked devices, XDP and MTUs. It reads nothing but `links`. */
void inspect_interfaces(const struct inspection *inspection);
/* access_ports.c: the interfaces that `access-ports` lists */
int inspect_access_ports(const struct inspection *inspection, struct error *error);
/* hardware.c: the kernel's age, the kinds of port, and the bonds and SR-IOV functions below them */
int inspect_refusals(const struct inspection *inspection, struct error *error);
void inspect_stacks(const struct inspection *inspection);
/* filters.c: other people's tc filters */
int inspect_filters(const struct inspection *inspection, struct error *error);
/* reverse_path.c: rp_filter */
int inspect_reverse_path(const struct inspection *inspection, struct error *error);
/* managers.c: NetworkManager and systemd-networkd */
void inspect_managers(const struct inspection *inspection);
/* paths.c: the firewall. Fails with -EPERM if it may not be read. */
int inspect_paths(const struct inspection *inspection, struct error *error);
