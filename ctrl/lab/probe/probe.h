/*
 * Measurement from outside the daemons. The probe is a host on each router's local interface,
 * and runs on each host: it sends broadcasts there and notes those that come out. It works with any
 * kind of bridge.
 */
#pragma once

#include "ctrl/lab/measure/meter.h"
#include "ctrl/lab/measure/trace.h"

struct probe;

/*
 * Attaches to each daemon's `interface`, which need not exist yet. The LAN must outlast the
 * probe, and may change. Returns NULL on failure.
 */
struct probe *probe_open(const struct lan *lan, struct error *error);
void probe_close(struct probe *probe);

/* The least time between broadcasts that leaves most of a core to this lab's routers. */
spn_time probe_interval(uint32_t sources, const struct lan *lan);
/* The least that the cables of its switches can carry, or 0. */
spn_time probe_finest_interval(uint32_t sources, const struct lan *lan);

/* Sends the meter's broadcasts and feeds it, from other threads, until probe_stop. */
int probe_start(struct probe *probe, struct meter *meter, struct error *error);
/* Waits a little for the last broadcasts. Does nothing if none are being sent. */
void probe_stop(struct probe *probe);

/*
 * Sends one broadcast from the source of each trace, and fills in its copies and the arcs that
 * it crossed. Fails with -EAGAIN if the probe itself dropped any.
 */
int probe_trace(struct probe *probe, struct pool *pool, struct trace *traces, uint32_t count,
                struct error *error);
