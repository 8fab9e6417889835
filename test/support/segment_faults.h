/* The part of a schedule of faults that lies outside the routers. */
#pragma once

#include <stdio.h>

#include "lib/base/rng.h"
#include "lib/sim/segments.h"

enum {
    SEGMENT_MAX_PORTS = 16,
};

struct segment_faults {
    struct sim *sim;
    struct rng *rng;
    FILE *trace; /* may be NULL */
    uint32_t hosts, ports, wires;
    uint8_t segment_of[SEGMENT_MAX_PORTS]; /* as they were laid */
    uint32_t guarded;                      /* the ports of that kind, as bits */
    bool may_alarm; /* something has been done that could make two ports forward for a segment */
};

/*
 * Draws switches with a host each, wires between them, uplinks, and wires between access ports.
 * Some wires are not plugged in yet. In a third of all schedules some ports are added by hand.
 */
void segment_faults_lay(struct segment_faults *faults);
void segment_faults_inject(struct segment_faults *faults);
/* For `may_alarm`: a port may open beside one whose daemon is away. */
void segment_faults_note_opening(struct segment_faults *faults);
/* Some wires stay cut. */
void segment_faults_end(struct segment_faults *faults);
/* For a settled network: no port may change of itself, and no broadcast may arrive twice. */
int segment_faults_check(const struct segment_faults *faults, struct error *error);
/*
 * Waits out the `loop` alarms of the past. Returns false if one is right to stay on: a loop goes on
 * that no daemon may end, or the guard holds a port closed.
 */
bool segment_faults_await_quiet(const struct segment_faults *faults);
