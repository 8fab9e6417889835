/*
 * All that the daemon sees of ports and forwarders. DPDK and libnl stay behind this header.
 *
 * There is one dataplane in a process, and it runs on the thread of its event loop. Failures are
 * negative errnos. Ports are numbered by the caller, below DATAPLANE_MAX_PORTS.
 */
#pragma once

#include "dataplane/base/types.h"

struct event_base;
struct dataplane;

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
/*
 * Likewise, and then removes all that was installed, leaving the ports unable to forward. It
 * tells `log`, unless that is NULL, of each port that it takes out of a bridge for the guard.
 */
int dataplane_withdraw(dataplane_log_fn *log, void *context, struct error *error);

/*
 * Adds each port that has a name, under its index, and puts the settings of access ports into
 * effect: all of that, or nothing. `bridged` cannot change, except under the bridge forwarder.
 */
int dataplane_reload(struct dataplane *dataplane,
                     const struct port_settings added[DATAPLANE_MAX_PORTS],
                     const struct access_settings *access, struct error *error);
/* The port must be out of the plan. It is left closed. */
void dataplane_remove_port(struct dataplane *dataplane, spn_port port);

/* Hands the listener every waiting control frame, claim and link event. Does not call `settle`. */
void dataplane_poll(struct dataplane *dataplane);
/* A control frame. One that cannot be sent is counted and dropped. It never blocks. */
void dataplane_send(struct dataplane *dataplane, spn_port port, const uint8_t *frame, size_t size);
/* Hands the listener the beacons that are waiting. They never wake the loop, so ask each second. */
void dataplane_poll_beacons(struct dataplane *dataplane);
/* As spn_driver.beacon. */
void dataplane_send_beacon(struct dataplane *dataplane, const uint8_t *frame, size_t size);
/* As spn_driver.install. Writes only what differs. */
int dataplane_install(struct dataplane *dataplane, const struct spn_plan *plan,
                      struct error *error);
/* As spn_driver.flush. */
void dataplane_flush(struct dataplane *dataplane);
/* As spn_driver.congestion. It reads the counters of each port, from the kernel too. */
uint64_t dataplane_congestion(struct dataplane *dataplane);
/* As spn_driver.overflows: the frames that the fast path had no room to receive on that port. */
uint64_t dataplane_overflows(const struct dataplane *dataplane, spn_port number);
void dataplane_counters(const struct dataplane *dataplane, dataplane_counter_fn *visit,
                        void *context);

/*
 * Access ports. The dataplane finds and numbers them, and tells the listener. They start closed,
 * but for those that were added by hand and those that `adopt` finds open.
 */

/* As spn_driver.set_access, .claim and .announce. */
int dataplane_set_access(struct dataplane *dataplane, spn_access port, bool open,
                         struct error *error);
void dataplane_send_claim(struct dataplane *dataplane, spn_access port, const uint8_t *frame,
                          size_t size);
void dataplane_announce(struct dataplane *dataplane);
/* As spn_driver.get_hosts and .set_hosts. */
size_t dataplane_get_hosts(struct dataplane *dataplane, spn_access port,
                           struct spn_host hosts[SPN_MAX_HOSTS]);
void dataplane_set_hosts(struct dataplane *dataplane, spn_access port, const struct spn_host *hosts,
                         size_t count);
void dataplane_access_counters(const struct dataplane *dataplane, access_counter_fn *visit,
                               void *context);
