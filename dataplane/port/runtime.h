/* The settings, ports, event loop and netlink socket of a dataplane. It outlives its users. */
#pragma once

#include "dataplane/base/lock.h"
#include "dataplane/base/types.h"

struct beacon_socket;
struct event;
struct netlink;
struct port;

/* The VXLAN device or TAP, where `interface` is a bridge over it. */
#define LOCAL_HELPER_NAME "spinney-local"

struct runtime {
    struct dataplane_settings settings;      /* as at the start, but for `access`; see `ports` */
    struct port *ports[DATAPLANE_MAX_PORTS]; /* NULL where the number is not in use */
    bool encapsulates, in_kernel;            /* as the forwarder's driver says */
    struct lock_set locks;
    struct event_base *loop;
    struct netlink *netlink;
    struct dataplane_listener listener;
    struct event *settle;
    struct beacon_socket *beacons; /* NULL unless the listener takes beacons */
    int priority_program;          /* for steer_set_priority; negative if it could not be loaded */
    /* Ports whose state changed after the last install, so that its plan may not reopen them. */
    struct spn_portset changed_ports;
    struct spn_portset closed_ports; /* under `bridge`: those whose gates are known to be closed */
    int local_index;      /* of the VXLAN device or TAP, as of the forwarder's last `reconcile` */
    bool cleanup_pending; /* the kernel refused to close an interface that is no longer a port */
    bool outside_native_vlan; /* untagged frames do not pass between `interface` and the ports */
    struct error fault;       /* as the listener was last told; the message is empty for none */
};

/* Declares `each` as a pointer to each open port in turn. */
#define PORT_EACH(each, runtime)                                       \
    for (struct port * (each) = runtime_next_port(runtime, 0); (each); \
         (each) = runtime_next_port(runtime, (each)->number + 1))

/* The first open port that is not below `from`, or NULL. */
struct port *runtime_next_port(const struct runtime *runtime, uint32_t from);

/* Whether frames are wrapped by a helper, and `interface` is the bridge that has it as a port. */
bool runtime_has_local_helper(const struct runtime *runtime);
/* Of the interface by which local frames enter the trees: that helper, or else `interface`. */
const char *runtime_local_name(const struct runtime *runtime);
uint32_t runtime_interface_mtu(const struct runtime *runtime);

/* These three are not for the workers. */
void runtime_log(const struct runtime *runtime, int level, const char *format, ...) PRINTF_LIKE(3);
/* Tells the listener why the forwarder cannot forward, or with NULL that it can, if that is news.
 */
void runtime_set_fault(struct runtime *runtime, const char *cause);
/* Has the loop call the listener's `settle` once the callbacks that are now due have run. */
void runtime_settle_soon(const struct runtime *runtime);
