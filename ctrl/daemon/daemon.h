/*
 * spinneyd joins a router (lib/spinney.h) to a dataplane (dataplane/dataplane.h) on one event loop.
 *
 * driver.c is the path from a frame or a link event to the forwarder, and does nothing else. The
 * rest serves operators, and runs only when that path is done. This header has the state that the
 * daemon's files share, and what each of them offers the others.
 */
#pragma once

#include <jansson.h>

#include "ctrl/common/config.h"
#include "ctrl/common/program.h"
#include "ctrl/daemon/access.h"
#include "ctrl/daemon/health.h"
#include "ctrl/daemon/log.h"
#include "ctrl/daemon/server.h"
#include "dataplane/host/warnings.h"
#include "lib/base/portset.h"

/* What the operator has been told of a drain. */
enum promise {
    PROMISE_NONE, /* the traffic has yet to move */
    PROMISE_KEPT,
    PROMISE_BROKEN, /* it has come back */
};

struct drain {
    bool asked; /* it begins, or is refused, when the running epoch ends */
    enum promise promise;
};

struct port_watch {
    struct spn_port_status seen; /* at the last review */
    spn_time since;              /* when it came into that state; 0 before the first review */
    spn_time quiet_until;
    uint64_t told[8]; /* hashes of the last troubles that were logged */
    uint32_t told_count;
};

struct daemon_port {
    struct config_port config;
    struct port_state state;
    uint32_t id;
    uint32_t speed_mbps; /* the last that was known */
    bool drained;
    struct drain drain;
    struct port_watch watch;
};

enum phase {
    PHASE_STARTING,
    PHASE_RUNNING,
    PHASE_RESTARTING, /* stopping, for a successor */
    PHASE_STOPPING,   /* stopping, with the ports closed */
    PHASE_WITHDRAWING,
};

enum wait_kind {
    WAIT_NONE,
    WAIT_EVENTS,
    WAIT_DRILLED,
    WAIT_STOPPED,
    WAIT_INQUIRY,
    /* The rest are states of the router, which waiters_check tests. */
    WAIT_CONVERGED,
    WAIT_DRAINED,
    WAIT_UNDRAINED,
    WAIT_ACCESS_DRAINED,
    WAIT_ACCESS_UNDRAINED,
};

/* A client whose answer has to wait. */
struct waiter {
    struct client *client;
    enum wait_kind kind;
    uint32_t routers;      /* WAIT_CONVERGED: at least so many */
    spn_port port;         /* WAIT_DRAINED and WAIT_UNDRAINED: SPN_PORT_NONE for the whole router */
    bool force;            /* WAIT_DRAINED: whatever it does to other drains */
    bool lifted;           /* either undrain: this router had a drain to lift */
    uint64_t missed;       /* WAIT_EVENTS: since the last that it had room for */
    char access[IFNAMSIZ]; /* the port of WAIT_ACCESS_DRAINED and WAIT_ACCESS_UNDRAINED */
    struct inquiry inquiry;
};

/* A port that is failed on purpose. The moments are 0 until they come. */
struct live_drill {
    spn_port port; /* SPN_PORT_NONE while there is no drill */
    bool was_forwarding;
    enum spn_reason held_out; /* why the link was, if at any time during the drill */
    spn_time duration;
    spn_time failed, repaired, switched, restored, returned;
};

/* The control socket's name in the file system, which anybody may remove. */
struct socket_file {
    dev_t device;
    ino_t inode;
    gid_t group;
    struct error last_restore; /* its outcome, so that a lasting failure is logged once */
};

enum {
    DAEMON_MAX_EVENTS = 1024,
};

struct queued_event {
    struct spn_event event;
    char access[IFNAMSIZ]; /* the name of its access port, whose number may pass to another */
};

enum daemon_timer {
    TIMER_ROUTER,
    TIMER_PUBLISH,
    TIMER_DRILL,
    TIMER_INVENTORY,
    TIMER_PORTS,
    TIMER_ACCESS,
    TIMER_STOP,
    TIMER_WATCHDOG,
    TIMER_SOCKET,
    TIMER_COUNT,
};

struct daemon {
    const char *config_path;
    struct config config;
    struct log log;
    enum phase phase;
    spn_time started;

    struct event_base *loop;
    struct event *timers[TIMER_COUNT];
    struct event *signals[3];
    struct keepalive *keepalive; /* NULL before and after the loop */
    spn_time watchdog_due;

    struct spn_router *router;
    spn_time deadline; /* the router's */
    struct dataplane *dataplane;
    struct error last_install; /* its outcome, so that a lasting failure is logged once */
    const char *last_failure;  /* why an install, or a change to an access port, last failed */
    struct error fault;        /* why the forwarder cannot forward; empty while it can */
    struct spn_interface interface;
    bool forwarder_changed; /* the router has yet to be told of those two */
    spn_time beacons_polled;
    bool heard_claims, heard_links; /* since the router's last pass */
    spn_time claims_served;         /* the last pass that had claims to act on */
    struct host_warnings warnings;
    struct daemon_port ports[DATAPLANE_MAX_PORTS];
    struct spn_portset active_ports; /* the ports that the router knows of */
    struct access_ports access;
    bool drained; /* the whole router, with any port that is added to it */
    struct drain drain;
    struct error reload_warning; /* what the last reload may do to a drain, or empty */

    struct queued_event events[DAEMON_MAX_EVENTS]; /* not yet published */
    uint32_t event_count, events_missed;
    struct changes changes;

    struct server *control, *metrics;
    struct socket_file socket_file;
    struct waiter waiters[SERVER_MAX_HELD];
    struct live_drill drill;
};

/* daemon.c: from start to exit */

/* Runs until told to stop, and returns the exit status. */
int daemon_main(const char *config_path);
void daemon_stop(struct daemon *daemon, enum phase how);
/* Tells systemd that the daemon is alive, if that is due. Returns when it next is, or SPN_NEVER. */
spn_time daemon_feed_watchdog(struct daemon *daemon, spn_time now);

/* driver.c: the router and the dataplane */

int driver_open(struct daemon *daemon, bool adopt, struct error *error);
/* Runs the router. Call it after any change to the router's settings or ports. */
void driver_run(struct daemon *daemon);
/* As dataplane_listener.log, whose context is the daemon. */
void driver_log(void *context, int level, const char *message);

/* keepalive.c: hellos while the loop is blocked */

int keepalive_start(struct daemon *daemon, struct error *error);
void keepalive_stop(struct daemon *daemon);
/*
 * These go around a call that may block, and may nest. In between, the router, the log and the
 * configuration belong to another thread. `awaited` is a constant that completes "waiting for".
 */
void keepalive_block(struct daemon *daemon, const char *awaited);
void keepalive_unblock(struct daemon *daemon);
/* The loop has served all that was ready, which shows that it is alive. */
void keepalive_end_turn(struct daemon *daemon);

/* ports.c */

/* SPN_PORT_NONE if there is no such port. */
spn_port ports_find(const struct daemon *daemon, const char *name);
/* NULL for what is not a port's number, such as SPN_PORT_NONE. */
const char *ports_name(const struct daemon *daemon, spn_port number);
/* Adds a port to the router, which takes it for missing until the dataplane reports on it. */
int ports_add(struct daemon *daemon, spn_port number, struct error *error);
/* Takes a port from the router. Its number keeps its name. */
void ports_remove(struct daemon *daemon, spn_port number);
/* Tells the router how the port is now. It can fail only for a port that is new to the router. */
int ports_update(struct daemon *daemon, spn_port number);
uint32_t port_cost(const struct daemon_port *port);

/* port_watch.c: how long a port has been as it is, and the log's lines about it */

/* Warns of troubles that have lasted. Returns how soon it must be called again, or SPN_NEVER. */
spn_time port_watch_review(struct daemon *daemon);
/* Logs an event about a port's neighbour, or about holding its link out. */
void port_watch_log(struct daemon *daemon, const struct spn_event *event);
/* A status of the event's port that has the names of the event's neighbour, or else a zeroed one.
 */
struct spn_port_status port_watch_recall(const struct daemon *daemon,
                                         const struct spn_event *event);
/* For how long the port has had that status. */
spn_time port_watch_age(const struct port_watch *watch, const struct spn_port_status *status);
/* Has it warn once more of any trouble that outlasts a reload. */
void port_watch_note_reload(struct daemon *daemon, spn_port number);

/* events.c */

/* For spn_driver.event. Cheap enough for the router's path. */
void events_take(void *context, const struct spn_event *event);
/* Keeps an event for later. `access` names its access port, or is "". */
void events_queue(struct daemon *daemon, const struct spn_event *event, const char *access);
/* Passes the kept events to the log and to clients, and answers those whose wait is over. */
void events_publish(struct daemon *daemon);
/* Passes clients an event that is not the router's own. Takes the reference to its fields. */
void events_announce(struct daemon *daemon, const char *name, json_t *fields);

/* warnings.c: the host's settings */

/* For dataplane_listener.warnings. Logs those that begin or end, and has the router report them. */
void warnings_update(void *context, const char *const *texts, size_t count);

/* socket.c: the control socket */

/* Fails if a daemon is already listening. */
int socket_open(struct daemon *daemon, struct error *error);
/* Makes the file and its folders again if they are gone, and logs the outcome. */
void socket_restore(struct daemon *daemon);
void socket_close(struct daemon *daemon);
/*
 * These take the reference, and send nothing that a lack of memory has left incomplete. A reply
 * or a refusal finishes the client.
 */
bool socket_send(struct client *client, json_t *message);
void socket_reply(struct client *client, json_t *result);
void socket_refuse(struct client *client, enum exit_status status, const char *format, ...)
    PRINTF_LIKE(3);
void socket_refuse_for(struct client *client, int failure, const struct error *error);

/* requests.c */

void requests_serve(struct daemon *daemon, struct client *client, json_t *request);

/* waiters.c */

/* Holds the waiter's client, or else refuses it and returns false. */
bool waiters_add(struct daemon *daemon, struct waiter waiter);
void waiters_forget(struct daemon *daemon, const struct client *client);
/* Answers those whose condition now holds. Returns whether any still waits for an answer. */
bool waiters_check(struct daemon *daemon);
/* Refuses those that wait for that drain. */
void waiters_refuse_drain(struct daemon *daemon, spn_port port, const char *failure);
/* Answers all waiters of that kind: with `result`, whose reference it takes, or else `failure`. */
void waiters_answer(struct daemon *daemon, enum wait_kind kind, json_t *result,
                    const char *failure);

/* show.c: each returns a new value, as docs/commands.md describes it */

json_t *show_status(const struct daemon *daemon);
json_t *show_ports(const struct daemon *daemon);
json_t *show_trees(const struct daemon *daemon);
json_t *show_topology(const struct daemon *daemon);
json_t *show_counters(const struct daemon *daemon);
/* A router id, or null for 0. */
json_t *show_id(spn_id id);
/* NULL if it is not known. */
const char *show_router_name(const struct daemon *daemon, spn_id id);

/* drain.c, where SPN_PORT_NONE stands for the whole router */

/* Without `force` it may begin later, or be refused by way of waiters_refuse_drain. */
void drain_begin(struct daemon *daemon, spn_port port, bool force);
/* Once converged: fails, saying why, unless the port or the router can go without harm. */
int drain_check(struct daemon *daemon, spn_port port, bool force, json_t *warnings,
                struct error *error);
/* Whether this router has a drain there to lift. */
bool drain_is_held(const struct daemon *daemon, spn_port port);
/* Fails, saying where, if the port's other end has drained the link. */
int drain_check_far_end(const struct daemon *daemon, spn_port port, struct error *error);
/* Adds what that says of each port concerned. */
void drain_list_far_ends(const struct daemon *daemon, spn_port port, json_t *warnings);
void drain_end(struct daemon *daemon, spn_port port);
/* Begins or ends the drain of one access port. */
void drain_access(struct daemon *daemon, struct daemon_access *port, bool drained);
/* Whether the port carries traffic that this router's drain should have moved. */
bool drain_is_overridden(const struct daemon *daemon, spn_port port);
/* Begins the drains that were waiting, and logs those that traffic has come back to, or left. */
void drain_advance(struct daemon *daemon);
/* Before a reload takes effect: sets and logs `reload_warning`. */
void drain_warn_of_reload(struct daemon *daemon, const struct config *new);

/* forecast.c: what a change to the ports does to drains anywhere */

/* What this router decides of its links. */
struct port_terms {
    uint32_t costs[DATAPLANE_MAX_PORTS]; /* 0: the link is gone */
    struct spn_portset drained;
};

enum forecast_time {
    FORECAST_AHEAD,
    FORECAST_IN_FORCE, /* the change has been made, so only what the trees really use counts */
};

struct port_terms forecast_terms(const struct daemon *daemon);
/* Fails with -ENOMEM, or with -EBUSY and words such as "traffic back on the drained link ...". */
int forecast_check(const struct daemon *daemon, const struct port_terms *before,
                   const struct port_terms *after, enum forecast_time when, struct error *error);

/* live_drill.c */

/* Fails, saying why, if the port should not be drilled now. */
int live_drill_check(const struct daemon *daemon, spn_port port, bool force, struct error *error);
void live_drill_start(struct daemon *daemon, spn_port port, spn_time duration);
void live_drill_observe(struct live_drill *drill, const struct spn_event *event);
/* Restores the port when its time is up, and reports once the trees are back. */
void live_drill_advance(struct daemon *daemon);

/* reload.c */

/* On failure nothing has changed. -EINVAL means that the file is at fault. */
int reload_config(struct daemon *daemon, struct error *error);

/* handover.c: what a daemon leaves to the next */

/* Whether this configuration's forwarding goes on without a daemon. */
bool handover_possible(const struct config *config);
/* For a stopped router. */
int handover_save(const struct daemon *daemon, struct error *error);
/* NULL unless a predecessor left one since this boot. */
json_t *handover_load(const struct config *config);
/* Whether it holds a plan for this configuration's forwarder. */
bool handover_has_plan(const json_t *handover, const struct config *config);
/* Before any pass: takes the drains, the inventory and with `adopt` the plan. Removes the file. */
void handover_apply(struct daemon *daemon, const json_t *handover, bool adopt);

/* metrics.c */

/* Does nothing unless the configuration asks for metrics. */
int metrics_open(struct daemon *daemon, struct error *error);

/* privilege.c */

/* Keeps only what the configuration needs. Threads inherit that, so call it before any is made. */
int privilege_drop(const struct config *config, struct error *error);
/* Drops the capabilities that only start-up needed. */
int privilege_drop_startup(struct error *error);
