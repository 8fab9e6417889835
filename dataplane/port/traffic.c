#include "dataplane/port/traffic.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/ethdev/tap.h"
#include "dataplane/port/port.h"

/* Of /proc/net/dev, after the name. */
enum device_column {
    COLUMN_RX_PACKETS = 1,
    COLUMN_TX_PACKETS = 9,
    COLUMN_TX_DROPPED = 11,
    COLUMN_COUNT,
};

enum {
    LINE_SIZE = 512,
};

struct device_row {
    bool found;
    int64_t columns[COLUMN_COUNT];
};

struct traffic_sample {
    struct device_row interface, wires[DATAPLANE_MAX_PORTS], taps[DATAPLANE_MAX_PORTS];
};

static struct device_row *row_for(struct traffic_sample *sample, const struct runtime *runtime,
                                  const char *name)
{
    PORT_EACH (port, runtime) {
        if (port->traffic.control && strcmp(name, port->netdev.name) == 0)
            return &sample->wires[port->number];
        if (port->traffic.control && strcmp(name, port->traffic.control->netdev.name) == 0)
            return &sample->taps[port->number];
    }
    return strcmp(name, runtime_local_name(runtime)) == 0 ? &sample->interface : NULL;
}

/* A row that cannot be read is not found, and its counts stay as they were. */
static void take_sample(struct traffic_sample *sample, const struct runtime *runtime)
{
    FILE *file = fopen("/proc/thread-self/net/dev", "re");
    char line[LINE_SIZE];

    *sample = (struct traffic_sample){0};
    if (!file)
        return;
    while (fgets(line, sizeof(line), file)) {
        char *next = line + strspn(line, " ");
        struct device_row *row = row_for(sample, runtime, strsep(&next, ":"));

        if (!row || !next)
            continue;
        row->found = true;
        for (int i = 0; i < COLUMN_COUNT; i++)
            row->columns[i] = strtoll(next, &next, 10);
    }
    fclose(file);
}

/* A TAP counts a frame only once we have read it. */
static int64_t unread_frames(const struct tap *tap)
{
    return poll(&(struct pollfd){.fd = tap->descriptor, .events = POLLIN}, 1, 0) > 0;
}

/* The frames that were not control frames, since the interface and the TAP were made. */
static bool net_frames(const struct traffic_sample *sample, const struct port *port,
                       int64_t frames[DIRECTION_COUNT])
{
    const struct device_row *wire = &sample->wires[port->number],
                            *tap = &sample->taps[port->number];

    if (!wire->found || !tap->found)
        return false;
    frames[DIRECTION_IN] = wire->columns[COLUMN_RX_PACKETS] - tap->columns[COLUMN_TX_PACKETS] -
                           tap->columns[COLUMN_TX_DROPPED] - unread_frames(port->traffic.control);
    frames[DIRECTION_OUT] = wire->columns[COLUMN_TX_PACKETS] - tap->columns[COLUMN_RX_PACKETS];
    return true;
}

static bool is_current(const struct port *port)
{
    const struct port_traffic *traffic = &port->traffic;

    return traffic->control && traffic->index == port->netdev.index &&
           traffic->control_index == traffic->control->netdev.index;
}

void traffic_start(struct port *port, const struct tap *control)
{
    struct port_traffic *traffic = &port->traffic;
    struct traffic_sample sample;
    int64_t frames[DIRECTION_COUNT];

    if (is_current(port))
        return;
    traffic->control = control;
    take_sample(&sample, port->runtime);
    if (!net_frames(&sample, port, frames))
        return;
    traffic->index = port->netdev.index;
    traffic->control_index = control->netdev.index;
    for (int i = 0; i < DIRECTION_COUNT; i++)
        traffic->offset[i] = traffic->frames[i] - frames[i];
}

/* Some NICs renew their counts only every few seconds, and until then the difference falls. */
static void update(struct port *port, const struct traffic_sample *sample)
{
    struct port_traffic *traffic = &port->traffic;
    int64_t frames[DIRECTION_COUNT];

    if (is_current(port) && net_frames(sample, port, frames))
        for (int i = 0; i < DIRECTION_COUNT; i++)
            traffic->frames[i] = MAX(traffic->frames[i], frames[i] + traffic->offset[i]);
}

void traffic_counters(const struct runtime *runtime, dataplane_counter_fn *visit, void *context)
{
    struct traffic_sample sample;
    const int64_t *local = sample.interface.columns;

    take_sample(&sample, runtime);
    visit(context, SPN_PORT_NONE, "local_received", (uint64_t)local[COLUMN_TX_PACKETS]);
    visit(context, SPN_PORT_NONE, "local_sent", (uint64_t)local[COLUMN_RX_PACKETS]);
    PORT_EACH (port, runtime) {
        if (port_is_device(port))
            continue;
        update(port, &sample);
        visit(context, port->number, "data_received", (uint64_t)port->traffic.frames[DIRECTION_IN]);
        visit(context, port->number, "data_sent", (uint64_t)port->traffic.frames[DIRECTION_OUT]);
    }
}
