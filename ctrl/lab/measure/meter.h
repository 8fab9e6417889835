/*
 * The arithmetic of numbered broadcasts: told what was sent and what arrived, a meter works out
 * losses, duplicates, loops and gaps. It does no I/O, and any thread may call it.
 */
#pragma once

#include "ctrl/lab/fault/netstate.h"

/* What the numbered broadcasts showed, over the sources and receivers that stayed connected. */
struct measurement {
    uint64_t sent;       /* broadcasts */
    uint64_t lost;       /* copies that never arrived, summed over the receivers */
    uint64_t duplicates; /* extra copies, summed likewise */
    uint64_t loops;      /* broadcasts that circulated */
    spn_time loop_time;  /* for how long they did, in the longest loop */
    spn_time outage;     /* the longest gap; 0 if nothing was lost */
    uint32_t outage_source, outage_receiver; /* where that was, or GRAPH_NONE */
    spn_time resumed;                        /* when the last gap ended; 0 if there was none */
    spn_time resolution;                     /* an outage shorter than this may have gone unseen */
    uint64_t probe_drops; /* copies that the probe had no room for; they are not in `lost` */
};

struct meter;

/* What is fixed for the life of a meter. A source is known by its index in `sources`. */
struct meter_settings {
    const uint32_t *sources;
    uint32_t source_count, router_count; /* the second counts switches and hosts too */
    spn_time interval;
    bool outside; /* there are switches, through which a loop may last until the guard finds it */
};

/* Copies the sources. */
struct meter *meter_new(const struct meter_settings *settings);
void meter_free(struct meter *meter);
const struct meter_settings *meter_settings(const struct meter *meter);

/* Returns the broadcast's number. */
uint32_t meter_sent(struct meter *meter, uint32_t source, spn_time time);
void meter_arrived(struct meter *meter, uint32_t source, uint32_t number, uint32_t receiver,
                   spn_time time);
/* The probe itself dropped copies at that receiver, so its losses no longer count. */
void meter_dropped(struct meter *meter, uint32_t receiver, uint32_t count);
/* Counts a loop that a trace or the simulator found. */
void meter_looped(struct meter *meter, spn_time time);
/* Stops counting losses between those that are halted or cut off from each other. */
void meter_exclude_unreachable(struct meter *meter, const struct netstate *state);

/*
 * Whether every receiver that counts has had a broadcast that its source sent at `time` or later.
 * SPN_NEVER asks for the last that was sent.
 */
bool meter_flowing(struct meter *meter, spn_time time);
/* When something was last seen to circulate, or 0. */
spn_time meter_last_loop(struct meter *meter);
/* Whether frames have circulated for so long that the loop is not going to end by itself. */
bool meter_storm(struct meter *meter);
/* What has not arrived by now is lost. */
struct measurement meter_read(struct meter *meter);
