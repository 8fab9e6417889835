/*
 * All that the daemon sees of ports and forwarders. DPDK and libnl stay behind this header.
 *
 * There is one dataplane in a process, and it runs on the thread of its event loop. Failures are
 * negative errnos. Ports are numbered by the caller, below DATAPLANE_MAX_PORTS.
 */
#pragma once

#include <net/if.h>

#include "lib/base/error.h"
#include "lib/spinney.h"

struct event_base;
struct dataplane;

enum {
    DATAPLANE_MAX_PORTS = 32, /* DPDK's limit on devices; some kinds of port take two */
    DATAPLANE_MAX_WORKERS = 16,
    DATAPLANE_DEVICE_SIZE = 256,
};

enum forwarder_kind {
    FORWARDER_BRIDGE,
    FORWARDER_TC,
    FORWARDER_DPDK,
    FORWARDER_KIND_COUNT,
};

struct port_settings {
    char name[IFNAMSIZ];                /* empty where the number is not in use */
    char device[DATAPLANE_DEVICE_SIZE]; /* a DPDK device string; empty for a kernel interface */
};

struct dataplane_settings {
    enum forwarder_kind forwarder;
    enum spn_tree tree;
    spn_id router_id;
    uint16_t ethertype;
    uint16_t mtu; /* what every port must carry; `interface` gets what fits inside it */
    char interface[IFNAMSIZ];
    struct port_settings ports[DATAPLANE_MAX_PORTS];

    /* The fast path */
    uint16_t cores[DATAPLANE_MAX_WORKERS]; /* one worker on each; none means one, unpinned */
    uint32_t core_count;
    uint32_t queues; /* for receiving, on each device; 0 means one for each worker */
    bool busy_poll;
};

struct port_state {
    bool present;
    bool carrier;
    uint32_t carrier_changes; /* also differs after the interface was made anew */
    uint32_t mtu;
    uint32_t speed_mbps; /* 0 if unknown */
    uint8_t mac[SPN_MAC_SIZE];
};

struct dataplane_listener {
    void *context;
    void (*frame)(void *context, spn_port port, const uint8_t *frame, size_t size);
    /* Called for each port when it is added, and on every change. */
    void (*port)(void *context, spn_port port, const struct port_state *state);
    /* After each batch of the calls above. The only one from which the plan may be installed. */
    void (*settle)(void *context);
    /* Something worth a line in the log, at a level of syslog.h. */
    void (*log)(void *context, int level, const char *message);
};

/*
 * Opens the ports and closes any state of ours that the settings no longer name. Ports start
 * closed, unless `adopt` is set: what a predecessor installed on them then stays until the first
 * install.
 */
int dataplane_open(struct dataplane **opened, const struct dataplane_settings *settings, bool adopt,
                   struct event_base *loop, const struct dataplane_listener *listener,
                   struct error *error);
/* Leaves kernel forwarding state as last installed. */
void dataplane_close(struct dataplane *dataplane);

/* Without a running dataplane: closes every port in this namespace that bears our mark. */
int dataplane_close_ports(struct error *error);
/* Likewise, and then removes all that was installed, leaving the ports unable to forward. */
int dataplane_withdraw(struct error *error);

/* Adds each port that has a name, under its index, or none. All are checked before any is used. */
int dataplane_add_ports(struct dataplane *dataplane,
                        const struct port_settings ports[DATAPLANE_MAX_PORTS], struct error *error);
/* The port must be out of the plan. It is left closed. */
void dataplane_remove_port(struct dataplane *dataplane, spn_port port);

/* Hands every waiting control frame and link event to the listener, without calling `settle`. */
void dataplane_poll(struct dataplane *dataplane);
/* A control frame. One that cannot be sent is counted and dropped. */
void dataplane_send(struct dataplane *dataplane, spn_port port, const uint8_t *frame, size_t size);
/* As spn_driver.install. Writes only what differs. */
int dataplane_install(struct dataplane *dataplane, const struct spn_plan *plan,
                      struct error *error);
/* As spn_driver.flush. */
void dataplane_flush(struct dataplane *dataplane);

/* `name` is in snake_case, and `port` is SPN_PORT_NONE for a counter of the whole router. */
typedef void dataplane_counter_fn(void *context, spn_port port, const char *name, uint64_t value);
void dataplane_counters(const struct dataplane *dataplane, dataplane_counter_fn *visit,
                        void *context);
