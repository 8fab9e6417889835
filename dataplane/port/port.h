/*
 * A port: where control frames come and go, and what a forwarder attaches to. It is a kernel
 * interface or a DPDK device, and one driver stands for each.
 *
 * Everything here runs on the thread of the event loop, except that another may call port_send
 * while that one is blocked (dataplane/base/blocking.h).
 */
#pragma once

#include <time.h>

#include "dataplane/netlink/netdev.h"
#include "dataplane/port/carrier.h"
#include "dataplane/port/runtime.h"
#include "dataplane/port/traffic.h"

struct rte_mbuf;

struct port {
    struct runtime *runtime;
    const struct port_driver *driver;
    spn_port number;
    struct port_settings settings;
    struct port_state state; /* as last reported */
    /*
     * The kernel interface of the port's name: the port itself, or the TAP that stands for a device
     * under a kernel forwarder. Its index is 0 while there is none.
     */
    struct netdev netdev;
    bool announced;       /* to the listener */
    bool attached;        /* to the forwarder */
    bool joined;          /* multicast_join has succeeded on `netdev` */
    struct error refusal; /* why `netdev` is not attached, or empty */
    uint64_t send_failures;
    time_t quiet_until; /* no failure is logged before this second of the monotonic clock */
    struct event *readable;
    struct carrier_watch carrier;
    struct port_traffic traffic;

    /* For the driver */
    void *driver_state; /* zeroed at first */
    int descriptor;     /* readable while `poll` has work; -1 if the driver sets a timer instead */
};

struct port_driver {
    size_t state_size;
    /* A driver that makes a kernel interface of the port's name does so before it returns. */
    int (*open)(struct port *port, struct error *error);
    void (*close)(struct port *port);
    /*
     * Passes waiting control frames to port_deliver and changes of state to port_report. Called
     * when the descriptor is readable, and by every dataplane_poll if there is none. A driver that
     * calls it from a timer of its own follows it with runtime_settle_soon, if anything came.
     */
    void (*poll)(struct port *port);
    /* Takes the frame over, also when it cannot send it. */
    bool (*send)(struct port *port, struct rte_mbuf *frame);

    /* The rest may be NULL. */

    /* Restores the driver's own kernel state, and connects it to `netdev` if there is one. */
    int (*reconcile)(struct port *port, struct error *error);
    /* Whether this event of a kernel interface calls for `reconcile`. */
    bool (*needs_reconcile)(const struct port *port, const struct netdev *netdev);
    void (*counters)(const struct port *port, dataplane_counter_fn *visit, void *context);
    uint64_t (*overflows)(const struct port *port); /* as dataplane_overflows */
};

extern const struct port_driver interface_driver, device_driver;

static inline bool port_is_device(const struct port *port)
{
    return port->settings.device[0] != '\0';
}

bool port_state_equal(const struct port_state *a, const struct port_state *b);

/* Opens it under the settings' driver, and enters it in the runtime. It is not attached yet. */
int port_open(struct runtime *runtime, spn_port number, const struct port_settings *settings,
              struct error *error);
void port_close(struct port *port);
/* Gives the listener its state. It hears nothing of a port before the first such call. */
void port_announce(struct port *port);
void port_send(struct port *port, const uint8_t *frame, size_t size);

/* For drivers */

/* Puts another descriptor, or -1, in the place of one that is still open. */
int port_listen(struct port *port, int descriptor, struct error *error);
/* Hands a control frame to the listener, ignores any other, and frees the buffer. */
void port_deliver(struct port *port, struct rte_mbuf *frame);
/* A control frame or claim in a buffer. NULL if it is too long, or there is none to be had. */
struct rte_mbuf *port_buffer_of(const uint8_t *frame, size_t size);
/* Whether a port in both states leads to the same far end. */
bool port_same_connection(const struct port_state *a, const struct port_state *b);
/* Tells the listener, if the state differs from the last. May be called from `open`. */
void port_report(struct port *port, const struct port_state *state);
