/*
 * libspinney: one router's share of the Spinney protocol, with no I/O of its own.
 *
 * A driver owns the ports, the clock and the forwarder. It hands the router what happened
 * (spn_router_receive, spn_router_set_port) and then calls spn_router_run, which says when it wants
 * to be called again. Each such call is a pass. The router acts only through struct spn_driver.
 *
 * A router is not thread-safe, and its callbacks may call only the functions that take it const.
 * Functions that can fail return 0 or a negative errno. Zero the structures that you fill in:
 * later versions add fields for which zero keeps the present behaviour.
 */
#ifndef SPINNEY_H
#define SPINNEY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Names and limits */

typedef uint64_t spn_time;   /* microseconds on a clock that never steps */
typedef uint32_t spn_id;     /* a configured router id: an IPv4 address in host order, not 0 */
typedef uint64_t spn_node;   /* the id, then 32 random bits that tell duplicate ids apart */
typedef uint16_t spn_port;   /* the driver's number for a port, below SPN_MAX_PORTS */
typedef uint16_t spn_access; /* the same for an access port, below SPN_MAX_ACCESS */

#define SPN_MS ((spn_time)1000)
#define SPN_SECOND ((spn_time)1000000)
#define SPN_NEVER UINT64_MAX

enum {
    SPN_MAX_PORTS = 256,
    SPN_MAX_ACCESS = 1024,
    SPN_MAX_HOSTS = 2048, /* that one access port passes on to the next */
    SPN_MAX_ROUTERS = 16384,
    SPN_MAX_LINKS = 131072,
    SPN_MAX_COST = 200000000,
    SPN_MAX_KEYS = 8,
    SPN_MAX_FRAME = 1514, /* of a control frame, Ethernet header included */
    SPN_MIN_MTU = 576,
    SPN_MIN_HELLO_MS = 3,
    SPN_MAX_DEAD_MS = 60000,
    SPN_MAX_GRACE_MS = 600000,
    SPN_MAX_TRACED = 64,
    SPN_MAX_REMARKS = 32,
    SPN_NAME_SIZE = 64, /* with the closing NUL, as are the next three */
    SPN_VALUE_SIZE = 16,
    SPN_PORT_NAME_SIZE = 16,
    SPN_TEXT_SIZE = 256,
    SPN_KEY_SIZE = 32,
    SPN_MAC_SIZE = 6,
};

/* Control frames go to this address, which no bridge forwards. */
#define SPN_CONTROL_MAC 0x01, 0x80, 0xc2, 0x00, 0x00, 0x0e

/* Beacons are UDP datagrams to this port of 224.0.0.254. Both are for experiments (RFC 4727). */
#define SPN_BEACON_MAC 0x01, 0x00, 0x5e, 0x00, 0x00, 0xfe
enum {
    SPN_BEACON_UDP_PORT = 1021,
    SPN_MAX_BEACON = 128, /* no reader needs more of the frame */
};

/* Claims, the hellos of access ports, have the control ethertype. Switches flood this address. */
#define SPN_CLAIM_MAC 0x03, 0x53, 0x50, 0x4e, 0x00, 0x01
#define SPN_BPDU_MAC 0x01, 0x80, 0xc2, 0x00, 0x00, 0x00
enum {
    SPN_CLAIM_ID_AT = 18,   /* where the frame has its sender's router id, in network order */
    SPN_CLAIM_VLAN_AT = 82, /* and the `vlan` of its port */
    SPN_MAX_CLAIM = 1152,   /* no reader needs more of the frame */
};

static inline spn_id spn_node_id(spn_node node)
{
    return (spn_id)(node >> 32);
}

enum spn_tree {
    SPN_TREE_MST,          /* one shared tree of least weight */
    SPN_TREE_MIN_HOP,      /* a minimum-depth tree for each source */
    SPN_TREE_ARBORESCENCE, /* a least-cost directed tree for each source */
    SPN_TREE_COUNT,
};

/* The values appear on the wire. The first algorithm of each tree is its default. */
enum spn_algorithm {
    SPN_GHS,
    SPN_GHS_TIES,
    SPN_DALAL,
    SPN_HS1,
    SPN_HS2,
    SPN_HUMBLET,
    SPN_ALGORITHM_COUNT,
};

const char *spn_tree_name(enum spn_tree tree);
const char *spn_algorithm_name(enum spn_algorithm algorithm);
enum spn_tree spn_algorithm_tree(enum spn_algorithm algorithm);
enum spn_algorithm spn_default_algorithm(enum spn_tree tree);

/*
 * What a router can do beyond the first release, as bits that appear on the wire. Each concerns
 * either one link or a whole network, and is used only where every router concerned has it.
 */
enum spn_capability {
    SPN_CAPABILITY_INVITE = 1 << 0,        /* a new link joins once both its ends are ready */
    SPN_CAPABILITY_PROGRESS = 1 << 1,      /* it says whether a long epoch is still moving */
    SPN_CAPABILITY_STEADY_REPAIR = 1 << 2, /* the shared tree is repaired during epochs too */
    SPN_CAPABILITY_HOLD_OUT = 1 << 3,      /* it measures loss, and knows why a link is held out */
    SPN_CAPABILITY_HEALTH = 1 << 4,        /* it says which beacons it hears, and relays reports */
    SPN_CAPABILITIES_ALL = (1 << 5) - 1,
};

const char *spn_capability_name(enum spn_capability capability);

/* Forwarding plans */

struct spn_portset {
    uint64_t words[SPN_MAX_PORTS / 64];
};

static inline bool spn_portset_has(const struct spn_portset *set, spn_port port)
{
    return set->words[port / 64] >> (port % 64) & 1;
}

enum {
    SPN_PORT_LOCAL = 0xfffe, /* the source is this router */
    SPN_PORT_NONE = 0xffff,
};

/* Frames of `source` are accepted on `in` alone, then delivered locally and copied to `out`. */
struct spn_route {
    spn_id source;
    spn_port in; /* a port, SPN_PORT_LOCAL or SPN_PORT_NONE */
    struct spn_portset out;
};

/*
 * All that a router may forward. With a shared tree, a frame that comes from the local interface or
 * a branch goes to all the others. With per-source trees there are no branches, and a source that
 * has no route is dropped. The zeroed plan closes everything.
 */
struct spn_plan {
    struct spn_portset branches;
    struct spn_route *routes; /* ascending by source */
    uint32_t route_count;
};

/* Whether the port is open for any source, in either direction. */
bool spn_plan_uses(const struct spn_plan *plan, spn_port port);
/* NULL if the source has no route. */
const struct spn_route *spn_plan_route(const struct spn_plan *plan, spn_id source);

/* What a router reports */

/* Why a port does not forward. The values appear on the wire. */
enum spn_reason {
    SPN_REASON_NONE,
    SPN_REASON_MISSING,
    SPN_REASON_NO_CARRIER,
    SPN_REASON_DISABLED,
    SPN_REASON_SILENT,
    SPN_REASON_ONE_WAY,
    SPN_REASON_SELF_LOOP,
    SPN_REASON_SHARED_SEGMENT,
    SPN_REASON_VERSION,
    SPN_REASON_KEY,
    SPN_REASON_TREE,
    SPN_REASON_ALGORITHM,
    SPN_REASON_FORWARDER,
    SPN_REASON_MTU,
    SPN_REASON_DAMPED,
    SPN_REASON_FAULT,
    SPN_REASON_NEIGHBOR_RESET,
    SPN_REASON_PROTOCOL,
    SPN_REASON_CONVERGING,
    SPN_REASON_DRAINED,
    SPN_REASON_NOT_IN_TREE,
    SPN_REASON_STOPPED,
    SPN_REASON_LOSSY,
    SPN_REASON_STALLED, /* one end kept an epoch waiting */
    /* Of access ports only */
    SPN_REASON_LISTENING, /* it will open unless something speaks against that */
    SPN_REASON_STANDBY,   /* another port forwards for its segment, or is about to */
    SPN_REASON_LOOP,      /* its claims come back, by a way that takes no part in the election */
    SPN_REASON_COUNT,
};

enum spn_alarm {
    SPN_ALARM_DUPLICATE_ID,
    SPN_ALARM_EPOCH_NUMBER,
    SPN_ALARM_FORWARDER,
    SPN_ALARM_MEMORY,
    SPN_ALARM_LIMIT,
    SPN_ALARM_STALLED,
    SPN_ALARM_DATA_PATH, /* beacons that a neighbour has do not get here */
    SPN_ALARM_LOOP,      /* beacons come twice, or beacons or claims come back */
    SPN_ALARM_ACCESS,    /* an access port cannot be opened or closed */
    SPN_ALARM_COUNT,
};

/* The steps of an epoch, which skips some. The values appear on the wire. */
enum spn_step {
    SPN_STEP_GREET,  /* hear from every neighbour */
    SPN_STEP_SCOUT,  /* per-source trees: broadcast the topology, making minimum-depth trees */
    SPN_STEP_REFINE, /* make them again without the drained links */
    SPN_STEP_INTERIM_SWITCHOVER, /* forward on them until the arborescences are known */
    SPN_STEP_BUILD,              /* run the algorithm for a shared tree or for arborescences */
    SPN_STEP_SWITCHOVER,
    SPN_STEP_SURVEY, /* broadcast the topology, with the trees marked; may precede the switchover */
    SPN_STEP_SETTLED,
};

enum spn_event_kind {
    SPN_EVENT_ADJACENCY_UP,   /* port, neighbor */
    SPN_EVENT_ADJACENCY_DOWN, /* port, neighbor, reason */
    SPN_EVENT_GRACE,          /* port, neighbor: it is restarting, and the port stays as it is */
    SPN_EVENT_EPOCH,          /* this router started or joined an epoch */
    SPN_EVENT_PRUNE,          /* interim */
    SPN_EVENT_SWITCH,         /* interim: the graft is installed */
    /* port: a replacement was opened. No port: that of a disabled link is open at both ends. */
    SPN_EVENT_REPAIR,
    SPN_EVENT_SETTLED,       /* the epoch has nothing left to do here */
    SPN_EVENT_ALARM,         /* alarm */
    SPN_EVENT_ALARM_CLEARED, /* alarm */
    SPN_EVENT_HELD_OUT,      /* port, neighbor, reason: see spn_port_status.held_out */
    SPN_EVENT_READMITTED,    /* port, neighbor: that has ended */
    /* neighbor, other: some router's operator has called spn_router_forget with these two. */
    SPN_EVENT_FORGET,
    /* port, reason, and the last neighbor: a port that has no adjacency has a new reason. */
    SPN_EVENT_NO_ADJACENCY,
    SPN_EVENT_ACCESS_OPEN, /* access */
    /* access, reason, and as neighbor who forwards instead: it has closed, or has a new reason. */
    SPN_EVENT_ACCESS_CLOSED,
    SPN_EVENT_KIND_COUNT,
};

/* Each kind names the fields that it sets, besides `time` and `epoch`. */
struct spn_event {
    enum spn_event_kind kind;
    spn_time time;
    uint64_t epoch;
    spn_port port; /* SPN_PORT_NONE where there is none */
    spn_id neighbor;
    enum spn_reason reason;
    enum spn_alarm alarm;
    bool interim; /* to trees that serve until the final ones are known */
    spn_id other;
    spn_access access;
};

/* Short, stable and hyphenated, such as "no-carrier". */
const char *spn_reason_name(enum spn_reason reason);
const char *spn_alarm_name(enum spn_alarm alarm);
const char *spn_step_name(enum spn_step step);
const char *spn_event_name(enum spn_event_kind kind);

/* The driver */

/* An address that an access port has learned. */
struct spn_host {
    uint8_t mac[SPN_MAC_SIZE];
    uint16_t vlan; /* 0 if there is none, or none is known */
};

struct spn_driver {
    void *context;
    /* Sends a whole Ethernet frame. It may be lost. */
    void (*send)(void *context, spn_port port, const uint8_t *frame, size_t size);
    /*
     * Makes `plan` the forwarding state, closing before it opens. Returning 0 promises that nothing
     * outside the plan forwards any longer. After a failure the router tries again.
     */
    int (*install)(void *context, const struct spn_plan *plan);
    /* Forgets the addresses learned on the ports. May be NULL. */
    void (*flush)(void *context);
    /* 64 bits that nobody can guess. */
    uint64_t (*random)(void *context);
    /* May be NULL. */
    void (*event)(void *context, const struct spn_event *event);
    /*
     * How many frames this router has dropped on their way in at the port, for want of room. Loss
     * while that rises is not held against the link. Asked only while there is loss. May be NULL.
     */
    uint64_t (*overflows)(void *context, spn_port port);
    /* Why `install` has just failed, for the alarm. May be NULL. */
    const char *(*install_error)(void *context);

    /*
     * Sends a whole Ethernet frame into the local interface, as a host would. It may be lost. If
     * this is NULL the router sends no beacon, expects none and makes no report, and the rest may
     * be NULL too.
     */
    void (*beacon)(void *context, const uint8_t *frame, size_t size);
    /*
     * A number that rises whenever this router drops data or beacons for want of room, anywhere.
     * Asked only while beacons are overdue, here or at a neighbour. Like `install`, it may block.
     */
    uint64_t (*congestion)(void *context);
    /* Seconds since 1970, by which a report says since when. */
    uint64_t (*calendar)(void *context);

    /* The next two are needed for access ports. Sends a whole Ethernet frame, also if closed. */
    void (*claim)(void *context, spn_access port, const uint8_t *frame, size_t size);
    /*
     * Returning 0 from a close promises that no data crosses the port any longer, and that the
     * addresses learned on it are forgotten. `install_error` explains a failure.
     */
    int (*set_access)(void *context, spn_access port, bool open);
    /*
     * Some segment has a new forwarder. Broadcasts a frame from the address of each host on this
     * router's open access ports, by every way but that host's own. May be NULL.
     */
    void (*announce)(void *context);
    /* Lists the hosts of an open access port, and returns their number. May be NULL. */
    size_t (*get_hosts)(void *context, spn_access port, struct spn_host hosts[SPN_MAX_HOSTS]);
    /* Has an open access port forget its hosts, and take these as just learned. May be NULL. */
    void (*set_hosts)(void *context, spn_access port, const struct spn_host *hosts, size_t count);
};

struct spn_key {
    uint8_t bytes[SPN_KEY_SIZE];
};

struct spn_settings {
    /* Fixed for the life of a router */
    spn_id id;
    enum spn_algorithm algorithm;
    bool encapsulated; /* data frames travel in VXLAN; neighbours must agree */
    uint16_t ethertype;
    uint16_t mtu;     /* what every port must carry; neighbours must agree */
    bool skip_survey; /* no records, nor topology broadcast after the switchover; all must agree */

    /* Free to change */
    char name[SPN_NAME_SIZE];
    uint32_t hello_ms;
    uint32_t dead_ms;                  /* neighbours give up on this router after so long */
    struct spn_key keys[SPN_MAX_KEYS]; /* frames are signed with the first, accepted with any */
    uint32_t key_count;

    uint32_t withheld_capabilities; /* it acts as if it lacked these; fixed for its life */
};

/* Everything but the id and the name at its default. */
struct spn_settings spn_default_settings(void);

struct spn_port_settings {
    uint32_t id; /* unique in the router and the same after a restart: tells parallel links apart */
    uint32_t cost; /* of sending on the port, 1 to SPN_MAX_COST */
    bool drained;
    bool disabled; /* treat the link as failed, and tell the neighbour */
    bool present;
    bool carrier;
    uint32_t carrier_changes; /* any new value ends the adjacency */
    uint32_t mtu;
    uint8_t mac[SPN_MAC_SIZE];
    char name[SPN_PORT_NAME_SIZE]; /* for other routers' operators */
    char absence[SPN_TEXT_SIZE];   /* why it is not present, with the remedy; or "" */
};

/* The local interface, where hosts' frames enter the trees and leave them. */
struct spn_interface {
    bool up; /* while it is not, the router sends no beacon and expects none */
    uint8_t mac[SPN_MAC_SIZE];
};

/* Running a router */

struct spn_router;

/* Returns NULL with errno set to EINVAL or ENOMEM. The first pass closes every port. */
struct spn_router *spn_router_new(const struct spn_settings *settings,
                                  const struct spn_driver *driver, spn_time now);
/* Leaves the forwarding state as it is. */
void spn_router_free(struct spn_router *router);

/* Changes nothing, and returns -EINVAL, if a fixed setting differs or a value is out of range. */
int spn_router_configure(struct spn_router *router, const struct spn_settings *settings);
/* Adds the port, or takes note of what changed. */
int spn_router_set_port(struct spn_router *router, spn_port port,
                        const struct spn_port_settings *settings, spn_time now);
/* The next pass takes the port out of the plan. Keep the port itself until then. */
void spn_router_remove_port(struct spn_router *router, spn_port port, spn_time now);
/* Takes any frame. What is not a valid control frame is counted and dropped. */
void spn_router_receive(struct spn_router *router, spn_port port, const uint8_t *frame, size_t size,
                        spn_time now);
/*
 * Acts on the inputs and on the timers, and returns the time by which it must be called again.
 * Call it after each batch of inputs. Hand over every waiting frame first, or a stall of your own
 * will look like a dead neighbour.
 */
spn_time spn_router_run(struct spn_router *router, spn_time now);
/*
 * For a driver that is blocked, in a callback or between calls, and so can make no pass.
 * Sends a hello to each neighbour, and returns when to do so again. It calls only `send` and
 * `claim`, and allocates nothing. Another thread may call it while the router's own is blocked.
 */
spn_time spn_router_keepalive(struct spn_router *router, spn_time now);

/* Access ports, which lead to hosts and switches. Of those on one segment, one forwards. */

/* What becomes of a port that somebody else has opened, if it turns out to make a loop. */
enum spn_guard {
    SPN_GUARD_NONE,  /* it is no such port: it opens only by election */
    SPN_GUARD_CLOSE, /* it is closed, and opens only by election from then on */
    SPN_GUARD_ALARM, /* it raises the alarm, and stays open */
};

struct spn_access_settings {
    char name[SPN_PORT_NAME_SIZE]; /* unique in the router */
    uint16_t priority;             /* the highest forwards */
    bool drained;                  /* it forwards only if no other port can */
    enum spn_guard guard;
    /* It forwards already, by a predecessor's doing or by hand. Read only when it is added. */
    bool found_open;
    bool present;
    bool carrier;
    uint32_t carrier_changes; /* any new value closes it */
    /*
     * 0 if it stands for all VLANs. Otherwise it takes no notice of ports of another VLAN, and from
     * inside the driver hands over only those of its claims that come back in this one.
     */
    uint16_t vlan;
};

/* The `vlan` of a port that carries nothing, and so takes notice of no port. */
enum {
    SPN_VLAN_NONE = 0xfff,
};

/* In place of an access port: what has come along the trees. */
enum {
    SPN_ACCESS_INSIDE = 0xfffe,
};

/* Adds the port, which must be closed unless it is `found_open`, or takes note of what changed. */
int spn_router_set_access(struct spn_router *router, spn_access port,
                          const struct spn_access_settings *settings, spn_time now);
/* Forgets the port at once, and leaves it as it is. */
void spn_router_remove_access(struct spn_router *router, spn_access port);
/*
 * Takes any frame that came in by the port, open or closed. From inside, only those with this
 * router's id matter. Claims are forwarded as data is, so the driver hands over a copy. It does the
 * same with frames to SPN_BPDU_MAC, by which the router learns of STP's topology changes.
 */
void spn_router_receive_claim(struct spn_router *router, spn_access port, const uint8_t *frame,
                              size_t size, spn_time now);
/* Says that the driver has dropped claims there. No port opens on a silence that it cannot trust.
 */
void spn_router_miss_claims(struct spn_router *router, spn_access port, spn_time now);

/* Health */

void spn_router_set_interface(struct spn_router *router, const struct spn_interface *interface,
                              spn_time now);
/* Takes any frame that came out of the local interface. It needs no pass of its own. */
void spn_router_receive_beacon(struct spn_router *router, const uint8_t *frame, size_t size,
                               spn_time now);
/*
 * Says why the forwarder cannot forward, or with NULL that it can again. Meanwhile the `forwarder`
 * alarm is on, and the trees pass through this router only where there is no other way at all.
 * Both end 2 s after the fault does, or up to a minute after one that keeps coming back.
 */
void spn_router_set_fault(struct spn_router *router, const char *cause, spn_time now);
/*
 * Replaces the warnings about its host that this router's report carries. They are copied, up to
 * SPN_MAX_REMARKS. Fails with -ENOMEM, changing nothing.
 */
int spn_router_set_remarks(struct spn_router *router, const char *const *remarks, size_t count,
                           spn_time now);
/*
 * Asks up to SPN_MAX_TRACED routers whether this one's next beacons reach them, and sends those
 * faster. It ends any earlier trace, and itself after SPN_TRACE_TIME. A count of 0 only ends one.
 */
int spn_router_trace(struct spn_router *router, const spn_id *routers, size_t count, spn_time now);
#define SPN_TRACE_TIME (2 * SPN_SECOND)
/*
 * Tells every router, this one included, that something was removed on purpose: the links between
 * routers `a` and `b`; with `b` 0, router `a` and its links; with both 0, all that is missing now.
 * Ports that led there are reported as forgotten, until a router is newly heard there.
 */
void spn_router_forget(struct spn_router *router, spn_id a, spn_id b, spn_time now);
struct spn_report_item;
/*
 * Takes what a predecessor's own report last said of a port: where it led, since when it has been
 * down, and whether it is forgotten. Call it before the first pass. It has no bearing on the trees.
 */
void spn_router_recall_port(struct spn_router *router, spn_port port,
                            const struct spn_report_item *item);

/* Stopping and restarting */

/*
 * Begins to stop. With a grace period the neighbours are asked to keep their ports as they are for
 * that long. With 0, or if the network is changing, every port is closed and the neighbours are
 * told. Keep running the router until spn_router_stopped.
 */
void spn_router_stop(struct spn_router *router, uint32_t grace_ms, spn_time now);
bool spn_router_stopped(const struct spn_router *router);
/*
 * What a stopped router leaves to its successor. Returns the size, and fills `buffer` if that is
 * large enough. Returns 0 if there is nothing to hand over: the ports are then closed.
 */
size_t spn_router_handover(const struct spn_router *router, uint8_t *buffer, size_t capacity);
/*
 * Takes over a predecessor's plan, so that the first pass installs it instead of closing every
 * port. Call it after adding the ports and before the first pass, on the same clock. Fails,
 * changing nothing, with -ETIMEDOUT after the grace, -ESTALE if the settings differ, or -EBADMSG.
 */
int spn_router_adopt(struct spn_router *router, const uint8_t *handover, size_t size, spn_time now);

/* Looking inside. Pointers last until the next call that takes the router non-const. */

struct spn_status {
    uint64_t epoch;
    /* Grafted in the highest epoch seen, with no change pending, and up for at least dead_ms. */
    bool converged;
    uint32_t routers;      /* in the last topology heard of, this one included */
    spn_id leader;         /* the highest id among them */
    uint32_t capabilities; /* those that every router of the epoch has */
    enum spn_step step;
    spn_time step_began;
    struct spn_portset awaited; /* the ports whose neighbours the step is waiting for */
};

struct spn_port_counters {
    uint64_t frames_sent, bytes_sent, frames_received, bytes_received;
    uint64_t malformed, unauthenticated, replayed, retransmitted, adjacencies_lost;
};

/* Why one end of a link has the trees avoid it, as bits that appear on the wire. */
enum spn_avoidance {
    SPN_AVOID_DRAINED = 1 << 0,  /* its operator has drained it */
    SPN_AVOID_HELD_OUT = 1 << 1, /* it distrusts the link */
    SPN_AVOID_FAULT = 1 << 2,    /* it has left transit, because it cannot forward */
    SPN_AVOID_ALL = (1 << 3) - 1,
};

/* What differs between the two ends of a link, in words for the operator. */
struct spn_mismatch {
    const char *setting; /* a constant such as "algorithm", or NULL if there is none to show */
    char here[SPN_VALUE_SIZE], there[SPN_VALUE_SIZE];
};

struct spn_port_status {
    spn_id neighbor; /* 0 without an adjacency */
    bool forwarding;
    enum spn_reason reason; /* SPN_REASON_NONE while forwarding */
    bool drained;           /* by either end */
    bool restarting;        /* the neighbour is in its grace period */
    uint32_t tag;           /* the link's, as in the topology */
    spn_time round_trip;
    struct spn_port_counters counters;
    /*
     * Why this end distrusts the link: SPN_REASON_DAMPED, _LOSSY or _STALLED, or else _NONE. Such a
     * link has no adjacency, unless it is the only way to somewhere. It then counts as drained.
     */
    enum spn_reason held_out;
    spn_time held_out_for; /* how much longer it must work without a fault */
    uint32_t loss_percent; /* of control frames lately, in the worse direction */
    uint32_t capabilities; /* the neighbour's */
    spn_id last_neighbor;  /* the neighbour, or else the last router that was heard here, or 0 */
    char detail[SPN_TEXT_SIZE]; /* without an adjacency, what more is known than `reason`, or "" */
    struct spn_mismatch mismatch;
    /* What `last_neighbor` calls itself and its port, or "". Like `detail`, they may hold any
     * bytes. */
    char last_neighbor_name[SPN_NAME_SIZE], last_neighbor_port[SPN_PORT_NAME_SIZE];
    uint8_t avoided_here, avoided_there; /* enum spn_avoidance; the second as last heard */
};

struct spn_access_status {
    bool forwarding;
    enum spn_reason reason; /* SPN_REASON_NONE while forwarding */
    /* The router and port that forward for its segment in its stead, or 0 and "". Any bytes. */
    spn_id instead;
    char instead_port[SPN_PORT_NAME_SIZE];
    /* It may yet open, or be relieved, of its own accord. A drain is complete once this is off. */
    bool settling;
};

struct spn_counters {
    uint64_t epochs, switches, repairs, messages_sent, messages_received, install_failures;
    uint64_t beacons_sent, beacons_received, beacons_repeated, beacons_refused;
    uint64_t claims_sent, claims_received, claims_refused, takeovers;
};

/* A link as one of its ends sees it. */
struct spn_link {
    spn_node neighbor;
    uint32_t tag; /* the same at both ends, and different for parallel links */
    uint32_t cost, cost_back;
    bool drained;
    bool in_tree; /* open for some source */
};

/* One router with its links, as the topology broadcast carries it. */
struct spn_site {
    spn_node node;
    struct spn_link *links;
    uint32_t link_count;
    bool broken; /* it had lost part of its trees when the epoch began */
};

struct spn_topology {
    struct spn_site *sites; /* ascending by node */
    uint32_t site_count;
};

/* What a router says about itself that does not bear on the trees. */
struct spn_record {
    char name[SPN_NAME_SIZE];
    char version[16];
    bool reports;   /* it has a report, as the first release has not */
    bool beacons;   /* its interface is up, so it sends beacons and listens for them */
    bool cut_short; /* the end of its report is missing: an older router relayed it */
};

enum spn_item_kind {
    SPN_ITEM_ALARM,
    SPN_ITEM_PORT,
    SPN_ITEM_REMARK,
};

/* A report is a router's own account of its alarms, its ports and its host, the worst first. */
struct spn_report_item {
    enum spn_item_kind kind;
    char text[SPN_TEXT_SIZE]; /* for a port: what is known of its trouble, or "" */
    uint64_t since;           /* by that router's `calendar`; 0 for a remark */
    enum spn_alarm alarm;

    /* For a port */
    char port[SPN_PORT_NAME_SIZE];
    spn_id neighbor;          /* as spn_port_status.last_neighbor */
    uint32_t tag;             /* of its link, or else of its last */
    enum spn_reason reason;   /* why it has no adjacency, or SPN_REASON_NONE */
    enum spn_reason held_out; /* as in spn_port_status */
    uint32_t stopped;         /* so many routers' frames stop on their way in here: see `text` */
    bool drained;             /* by this end's operator */
    bool restarting, forgotten;
};

struct spn_status spn_router_status(const struct spn_router *router);
/* A sentence that starts with the alarm's name, or NULL while that alarm is off. */
const char *spn_router_alarm(const struct spn_router *router, enum spn_alarm alarm);
struct spn_counters spn_router_counters(const struct spn_router *router);
struct spn_port_status spn_router_port_status(const struct spn_router *router, spn_port port);
struct spn_access_status spn_router_access_status(const struct spn_router *router, spn_access port);
const struct spn_plan *spn_router_plan(const struct spn_router *router);
/* From the last broadcast that finished. It has no sites before the first. */
const struct spn_topology *spn_router_topology(const struct spn_router *router);
/* NULL if none has arrived. */
const struct spn_record *spn_router_record(const struct spn_router *router, spn_id id);
/* Takes the next item of that router's report, or returns false. Begin with `*cursor` 0. */
bool spn_router_report(const struct spn_router *router, spn_id id, size_t *cursor,
                       struct spn_report_item *item);
/* Whether that router has said that a beacon of the last trace reached it. */
bool spn_router_reached(const struct spn_router *router, spn_id id);

#ifdef __cplusplus
}
#endif

#endif
