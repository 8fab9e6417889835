/* What the daemon tells the dataplane and hears from it. Every layer uses these types. */
#pragma once

#include <net/if.h>

#include "lib/base/error.h"
#include "lib/spinney.h"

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
    uint16_t vxlan_port; /* for encapsulation_local_port; 0 means the usual one */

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
    char absence[SPN_TEXT_SIZE]; /* why it is not present, with the remedy */
};

struct dataplane_listener {
    void *context;
    void (*frame)(void *context, spn_port port, const uint8_t *frame, size_t size);
    /* Called for each port when it is added, and on every change. */
    void (*port)(void *context, spn_port port, const struct port_state *state);
    /* Called once `interface` exists, and on every change. This and `beacon` may both be NULL. */
    void (*interface)(void *context, const struct spn_interface *interface);
    /* A frame that came out of `interface` and may be a beacon. */
    void (*beacon)(void *context, const uint8_t *frame, size_t size);
    /* Why the forwarder cannot forward, with the remedy; then NULL once it can. May be NULL. */
    void (*fault)(void *context, const char *cause);
    /* All the warnings about this host's settings that now hold, whenever they change. */
    void (*warnings)(void *context, const char *const *warnings, size_t count);
    /* After each batch of the calls above. The only one from which the plan may be installed. */
    void (*settle)(void *context);
    /* Something worth a line in the log, at a level of syslog.h. */
    void (*log)(void *context, int level, const char *message);
    /*
     * Around each call that may block. `awaited` is a constant that completes "waiting for". In
     * between, another thread may call dataplane_send, which may call `log`. Both may be NULL.
     */
    void (*block)(void *context, const char *awaited);
    void (*unblock)(void *context);
};

/* `name` is in snake_case, and `port` is SPN_PORT_NONE for a counter of the whole router. */
typedef void dataplane_counter_fn(void *context, spn_port port, const char *name, uint64_t value);
