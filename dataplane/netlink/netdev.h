/*
 * Kernel interfaces: what we read of them, and the marks by which we know our own.
 *
 * A mark is an alternative name such as "spinney-port-5f3a09c1". It outlasts the daemon, comes with
 * every report on the interface, and goes when the interface does. Its random part tells an
 * interface from an earlier one of the same name and index. That of an access port goes on with the
 * name of the daemon's `interface`, whose lock stands for hundreds of their own.
 */
#pragma once

#include <net/if.h>

#include "dataplane/netlink/bridging.h"
#include "lib/base/error.h"
#include "lib/spinney.h"

struct netlink;
struct nl_msg;
struct nlmsghdr;

enum netdev_kind {
    NETDEV_OTHER,
    NETDEV_BRIDGE,
    NETDEV_BOND, /* or a team */
    NETDEV_VXLAN,
    NETDEV_TAP, /* persistent and with multiple queues, which is the kind that DPDK can take over */
};

enum netdev_role {
    ROLE_NONE,
    ROLE_PORT,
    ROLE_INTERFACE, /* `interface`, if we made it */
    ROLE_HELPER,    /* made for a forwarder's own use */
    ROLE_ACCESS,    /* an access port that a rule names */
    ROLE_GUARDED,   /* one that somebody else put in the bridge, and that the guard has closed */
    ROLE_COUNT,
};

/* Either kind has the carrier of the interface below, once the kernel has got round to that. */
enum netdev_stacking {
    STACKED_NOT,
    STACKED_VLAN,
    STACKED_EXCLUSIVE, /* like a bridge, it takes that one's frames, and only one of them can */
};

/* Where an interface is. A zeroed one is nowhere. */
struct netdev_place {
    int index;
    bool elsewhere;
    int32_t namespace_id; /* as ours knows that other network namespace */
};

struct netdev {
    int index; /* 0 if there is no such interface */
    char name[IFNAMSIZ];
    enum netdev_kind kind;
    enum netdev_role role;
    uint32_t nonce;       /* of the mark */
    char owner[IFNAMSIZ]; /* likewise, of an access port; empty for any other */
    uint64_t send_drops, receive_drops, receive_overflows;
    uint32_t mtu;
    uint8_t mac[SPN_MAC_SIZE];
    bool deleted;          /* only in an event */
    bool offloads_changed; /* likewise */
    bool ethernet;
    bool up;
    bool all_multicast;
    bool filters_unicast; /* it gets only what is for its own address, even when promiscuous */
    bool has_switch_id;   /* a switch's ports have one, and so have some NICs */

    /* Of a bond */
    bool ignores_carrier; /* it has no monitor of its members' links */
    bool sends_copies;    /* one by each member */

    bool elsewhere; /* it was read from another network namespace */
    enum netdev_stacking stacking;
    struct netdev_place lower; /* if it is stacked */

    int master; /* the index of the bridge, bond or the like that it belongs to, or 0 */
    uint32_t carrier_changes;
    struct bridge_port_options options; /* if it is bridged */
    bool carrier;
    bool reports_late; /* the kernel may take a second to announce a loss of carrier */
    bool bridged;      /* its master is a bridge */
    bool gated;        /* in the link mode "dormant": carrier alone does not make it operational */
    bool running;      /* operational */
    bool dormant;      /* its driver or its parent keeps it from being so, as 802.1X does */

    struct bridge_settings bridge; /* of a bridge */

    /* Of a VXLAN device */
    bool learns;
    uint16_t udp_port;
    uint32_t vni;
    spn_id source;
    uint32_t group;         /* or the one remote address */
    int underlay;           /* the index of the interface that it sends by */
    const char *vxlan_mode; /* as `ip` calls it, if that keeps a plain one off its port; or NULL */
};

struct mac_text {
    char text[sizeof("00:00:00:00:00:00")];
};

struct mac_text netdev_mac_text(const struct netdev *netdev);
/* Whether an access port had the link mode "dormant" before it got its mark. */
bool netdev_was_gated(const struct netdev *netdev);

/* From an RTM_NEWLINK or RTM_DELLINK. */
struct netdev netdev_parse(struct nlmsghdr *message);
/* It is no failure if there is no such interface. */
int netdev_get(struct netlink *netlink, const char *name, struct netdev *netdev,
               struct error *error);
int netdev_get_by_index(struct netlink *netlink, int index, struct netdev *netdev,
                        struct error *error);
/* Fails with -EACCES if that namespace is not ours to look into. */
int netdev_get_at(struct netlink *netlink, struct netdev_place place, struct netdev *netdev,
                  struct error *error);

typedef int netdev_visit_fn(void *context, const struct netdev *netdev, struct error *error);
int netdev_each(struct netlink *netlink, netdev_visit_fn *visit, void *context,
                struct error *error);
/* Those whose master has that index. */
int netdev_each_member(struct netlink *netlink, int master, netdev_visit_fn *visit, void *context,
                       struct error *error);

/* These queue a request, for netlink_commit. */
struct nl_msg *netdev_queue_change(struct netlink *netlink, int index);
void netdev_queue_flag(struct netlink *netlink, int index, uint32_t flag, bool on);
struct nl_msg *netdev_queue_create(struct netlink *netlink, const char *name);
void netdev_queue_unmark(struct netlink *netlink, const struct netdev *netdev);

/* Fails, with the remedy, on a kernel that is too old for marks. It changes nothing. */
int netdev_check_marks(struct netlink *netlink, struct error *error);
/* Commits a netdev_queue_create, then reads and marks the new interface. */
int netdev_commit_create(struct netlink *netlink, const char *name, enum netdev_role role,
                         struct netdev *netdev, struct error *error);
/* Marks the interface if it bears no mark, and updates `netdev`. */
int netdev_mark(struct netlink *netlink, struct netdev *netdev, enum netdev_role role,
                struct error *error);
/* Likewise for an access port, whose mark of the other such role is replaced. */
int netdev_mark_access(struct netlink *netlink, struct netdev *netdev, enum netdev_role role,
                       const char *owner, struct error *error);
/* 0 takes it away from any. */
int netdev_set_master(struct netlink *netlink, int index, int master, struct error *error);
/* Writes only what differs from `netdev`. */
int netdev_bring_up(struct netlink *netlink, const struct netdev *netdev, uint32_t mtu,
                    struct error *error);
/* Keeps IPv6 from giving it an address, and so from sending on it. Call it while it is down. */
void netdev_suppress_ipv6(struct netlink *netlink, int index);
int netdev_delete(struct netlink *netlink, int index, struct error *error);
