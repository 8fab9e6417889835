/* What the kernel says of a bridge, and of an interface as a port of one. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct error;
struct netlink;
struct nlattr;
struct nlmsghdr;

enum {
    BRIDGE_PORT_OPTIONS = 64,
    BRIDGE_LAST_VLAN = 4094,
};

struct bridge_settings {
    bool stp;
    bool mst; /* frames obey the states of VLANs, and not those of ports */
    bool vlan_filtering;
    bool vlan_snooping; /* multicast is snooped in each VLAN apart */
    uint16_t default_vlan;
};

/* Those of IFLA_BRPORT_* that are one byte long. A zeroed one has none. */
struct bridge_port_options {
    uint64_t known; /* a bit for each that this kernel has */
    uint8_t values[BRIDGE_PORT_OPTIONS];
};

/* A bridge's own report on one of its ports, or on itself as one. */
struct bridge_port {
    int index;
    bool running;
    struct bridge_port_options options;
    uint16_t native_vlan; /* that of untagged frames, or 0 if they are dropped */
    bool vlans[BRIDGE_LAST_VLAN + 1];
    uint16_t vlan_count;
};

/* These two take a nest of attributes, or NULL. */
struct bridge_settings bridge_settings_parse(const struct nlattr *nest);
struct bridge_port_options bridge_port_options_parse(const struct nlattr *nest);
/* From an RTM_NEWLINK of the family AF_BRIDGE. */
void bridge_port_parse(struct bridge_port *port, struct nlmsghdr *message);

typedef int bridge_port_visit_fn(void *context, struct bridge_port *port, struct error *error);
/* Those of all bridges, since the kernel gives VLANs only in such a dump. */
int bridge_port_each(struct netlink *netlink, bridge_port_visit_fn *visit, void *context,
                     struct error *error);

/* False if the kernel has no such option. */
static inline bool bridge_port_differs(const struct bridge_port_options *options, int option,
                                       uint8_t value)
{
    return options->known >> option & 1 && options->values[option] != value;
}
