/* What the daemon tells the dataplane and hears from it. Every layer uses these types. */
#pragma once

#include <net/if.h>

#include "lib/base/error.h"
#include "lib/spinney.h"

enum {
    DATAPLANE_MAX_PORTS = 32, /* DPDK's limit on devices; some kinds of port take two */
    DATAPLANE_MAX_WORKERS = 16,
    DATAPLANE_DEVICE_SIZE = 256,
    DATAPLANE_MAX_ACCESS_RULES = 512,
    DATAPLANE_MAX_ACCESS_DEVICES = 16,
    DATAPLANE_PATTERN_SIZE = 32,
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

struct access_rule {
    char name[DATAPLANE_PATTERN_SIZE]; /* of an access port, or a pattern as for fnmatch */
    uint16_t priority;
};

/* For the ports that somebody else has put in the bridge. */
enum loop_guard {
    LOOP_GUARD_CLOSE,
    LOOP_GUARD_ALARM,
    LOOP_GUARD_OFF,
};

struct access_settings {
    bool bridged; /* the key is there, if empty: `interface` is a bridge under any forwarder */
    enum loop_guard guard;
    struct access_rule rules[DATAPLANE_MAX_ACCESS_RULES];
    uint32_t rule_count;
    struct port_settings devices[DATAPLANE_MAX_ACCESS_DEVICES]; /* each has a rule of its name */
    uint32_t device_count;
    uint32_t
        slack_ms; /* `dead-ms` less `hello-ms`: a claim that is so late may let a standby open */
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
    struct access_settings access;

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

struct access_state {
    char name[IFNAMSIZ];
    bool by_hand;  /* no rule names it: somebody else has put it in the bridge */
    bool open;     /* as it was found; it means nothing after the first report */
    uint16_t vlan; /* as in spn_access_settings; 0 unless it is `by_hand` and its bridge filters */
    struct port_state link;
};

/* Something worth a line in the log, at a level of syslog.h. */
typedef void dataplane_log_fn(void *context, int level, const char *message);

struct dataplane_listener {
    void *context;
    void (*frame)(void *context, spn_port port, const uint8_t *frame, size_t size);
    /* Called for each port when it is added, and on every change. */
    void (*port)(void *context, spn_port port, const struct port_state *state);
    /* Called once `interface` exists, and on every change. This and `beacon` may both be NULL. */
    void (*interface)(void *context, const struct spn_interface *interface);
    /* A frame that came out of `interface` and may be a beacon. */
    void (*beacon)(void *context, const uint8_t *frame, size_t size);
    /*
     * Called for each access port when it is found, on every change, and with NULL once it is none
     * and its number is free. A port that changes its name or `by_hand` goes and comes anew. It is
     * never called from within dataplane_set_access. If this is NULL there are no access ports, and
     * the next two may be NULL too.
     */
    void (*access)(void *context, spn_access port, const struct access_state *state);
    /* As spn_router_receive_claim and spn_router_miss_claims. */
    void (*claim)(void *context, spn_access port, const uint8_t *frame, size_t size);
    void (*claims_missed)(void *context, spn_access port);
    /* Why the forwarder cannot forward, with the remedy; then NULL once it can. May be NULL. */
    void (*fault)(void *context, const char *cause);
    /* All the warnings about this host's settings that now hold, whenever they change. */
    void (*warnings)(void *context, const char *const *warnings, size_t count);
    /* After each batch of the calls above. The only one from which the plan may be installed. */
    void (*settle)(void *context);
    dataplane_log_fn *log;
    /*
     * Around each call that may block. `awaited` is a constant that completes "waiting for". In
     * between, another thread may call dataplane_send and dataplane_send_claim, which may call
     * `log`. Both may be NULL.
     */
    void (*block)(void *context, const char *awaited);
    void (*unblock)(void *context);
};

/* `name` is in snake_case, and `port` is SPN_PORT_NONE for a counter of the whole router. */
typedef void dataplane_counter_fn(void *context, spn_port port, const char *name, uint64_t value);
/* The same for a counter of one access port. */
typedef void access_counter_fn(void *context, spn_access port, const char *name, uint64_t value);
