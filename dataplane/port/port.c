#include "dataplane/port/port.h"

#include <event2/event.h>
#include <rte_mbuf.h>
#include <syslog.h>

#include "dataplane/ethdev/eal.h"
#include "dataplane/fastpath/frame.h"
#include "lib/base/portset.h"

enum {
    LOG_INTERVAL_S = 10,
};

static void on_readable(evutil_socket_t descriptor, short what, void *argument)
{
    struct port *port = argument;

    (void)descriptor, (void)what;
    port->driver->poll(port);
    runtime_settle_soon(port->runtime);
}

int port_listen(struct port *port, int descriptor, struct error *error)
{
    if (port->readable)
        event_free(port->readable);
    port->readable = NULL;
    port->descriptor = descriptor;
    if (descriptor < 0)
        return 0;
    port->readable =
        event_new(port->runtime->loop, port->descriptor, EV_READ | EV_PERSIST, on_readable, port);
    if (!port->readable || event_add(port->readable, NULL) < 0)
        return FAIL(error, ENOMEM, "cannot wait for frames: out of memory");
    return 0;
}

int port_open(struct runtime *runtime, spn_port number, const struct port_settings *settings,
              struct error *error)
{
    const struct port_driver *driver = settings->device[0] ? &device_driver : &interface_driver;
    struct port *port = calloc(1, sizeof(*port) + driver->state_size);

    if (!port)
        return FAIL(error, ENOMEM, "out of memory");
    *port = (struct port){
        .runtime = runtime,
        .driver = driver,
        .driver_state = port + 1,
        .number = number,
        .settings = *settings,
        .descriptor = -1,
    };
    int result = port->driver->open(port, error);
    if (result) {
        free(port);
        return result;
    }
    runtime->ports[number] = port;
    result = port_listen(port, port->descriptor, error);
    if (result)
        port_close(port);
    return result;
}

void port_close(struct port *port)
{
    if (port->readable)
        event_free(port->readable);
    port->driver->close(port);
    port->runtime->ports[port->number] = NULL;
    free(port);
}

static void note_send_failure(struct port *port)
{
    struct timespec now;

    port->send_failures++;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (!port->state.carrier || now.tv_sec < port->quiet_until)
        return;
    port->quiet_until = now.tv_sec + LOG_INTERVAL_S;
    runtime_log(port->runtime, LOG_WARNING, "%s: cannot send control frames (%" PRIu64 " so far)",
                port->settings.name, port->send_failures);
}

struct rte_mbuf *port_buffer_of(const uint8_t *frame, size_t size)
{
    struct rte_mbuf *buffer = size <= SPN_MAX_FRAME ? rte_pktmbuf_alloc(eal_control_pool()) : NULL;

    if (buffer)
        memcpy(rte_pktmbuf_append(buffer, (uint16_t)size), frame, size);
    return buffer;
}

void port_send(struct port *port, const uint8_t *frame, size_t size)
{
    struct rte_mbuf *buffer = port_buffer_of(frame, size);

    if (!buffer || !port->driver->send(port, buffer))
        note_send_failure(port);
}

void port_deliver(struct port *port, struct rte_mbuf *frame)
{
    const struct runtime *runtime = port->runtime;
    const uint8_t *bytes = rte_pktmbuf_mtod(frame, const uint8_t *);

    if (port->announced && frame_is_control(frame, runtime->settings.ethertype))
        runtime->listener.frame(runtime->listener.context, port->number, bytes, frame->data_len);
    rte_pktmbuf_free(frame);
}

bool port_same_connection(const struct port_state *a, const struct port_state *b)
{
    return a->present == b->present && a->carrier == b->carrier &&
           a->carrier_changes == b->carrier_changes;
}

bool port_state_equal(const struct port_state *a, const struct port_state *b)
{
    return port_same_connection(a, b) && a->mtu == b->mtu && a->speed_mbps == b->speed_mbps &&
           memcmp(a->mac, b->mac, sizeof(a->mac)) == 0 && strcmp(a->absence, b->absence) == 0;
}

void port_report(struct port *port, const struct port_state *state)
{
    if (port_state_equal(state, &port->state))
        return;
    if (!port_same_connection(state, &port->state))
        portset_add(&port->runtime->changed_ports, port->number);
    port->state = *state;
    if (port->announced)
        port_announce(port);
}

void port_announce(struct port *port)
{
    const struct dataplane_listener *listener = &port->runtime->listener;

    port->announced = true;
    listener->port(listener->context, port->number, &port->state);
}
