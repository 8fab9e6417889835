/*
 * Measurement from outside the daemons. The probe is a host on each router's local interface: it
 * sends broadcasts there and notes those that come out. It works with any kind of bridge.
 */
#pragma once

#include "ctrl/lab/measure/meter.h"
#include "ctrl/lab/measure/trace.h"

struct probe;

/* A probe with no host yet. The graph must outlast it, and may change. */
struct probe *probe_new(const struct graph *graph);
/* Before any other use, attaches to each daemon's `interface`, which need not exist yet. */
int probe_attach_daemons(struct probe *probe, struct error *error);
void probe_free(struct probe *probe);

/* The least time between broadcasts that leaves most of a core to the routers. */
spn_time probe_interval(uint32_t sources, uint32_t routers, bool in_kernel);

/* Sends the meter's broadcasts and feeds it, from other threads, until probe_stop. */
int probe_start(struct probe *probe, struct meter *meter, struct error *error);
/* Waits a little for the last broadcasts. Does nothing if none are being sent. */
void probe_stop(struct probe *probe);

/*
 * Sends one broadcast from the source of each sighting, and fills in its copies and the arcs that
 * it crossed. Fails with -EAGAIN if the probe itself dropped any.
 */
int probe_trace(struct probe *probe, struct pool *pool, struct sighting *sightings, uint32_t count,
                struct error *error);
