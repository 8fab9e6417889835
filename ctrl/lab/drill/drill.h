/* A drill file, read and checked whole. Sweeps and random steps have become plain ones. */
#pragma once

#include "ctrl/lab/config/delays.h"
#include "ctrl/lab/config/lab_config.h"
#include "ctrl/lab/measure/traffic.h"
#include "ctrl/lab/network/network.h"

/* What a step can be expected to stay within. */
enum limit {
    LIMIT_OUTAGE,
    LIMIT_LOOP_TIME,
    LIMIT_FINAL,
    LIMIT_LOST,
    LIMIT_DUPLICATES,
    LIMIT_LOOPS,
    LIMIT_CUT_OFF,
    LIMIT_COUNT,
};

#define NO_LIMIT UINT64_MAX

/* The keys of `expect`. Those up to LIMIT_FINAL are times, written in milliseconds. */
extern const char *const limit_names[LIMIT_COUNT];

struct drill_step {
    uint32_t line;
    bool restoring;
    struct faults faults;
    uint64_t limits[LIMIT_COUNT];
};

/* With no faults and no limits. */
struct drill_step drill_step_new(void);

struct drill {
    struct pool pool;
    const char *file, *network;
    struct graph *graph, *whole; /* as in config.lan */
    struct lab_config config;
    struct delays delays;
    struct traffic traffic; /* its interval is 0 if the file names none */
    spn_time timeout;       /* for the network to recover after each step */
    spn_time length;        /* no step begins later than this; or SPN_NEVER */
    uint64_t seed;
    bool footprints; /* whether to note each daemon's memory and descriptors after each step */
    VEC(struct drill_step) steps;
};

/* What the command line says, which overrides the file. */
struct drill_options {
    const char *topology;
    struct network_options network;
    struct lab_config_options config;
    uint64_t seed, seconds; /* 0 if not given */
    bool footprints, simulate;
};

/* Fails with "FILE:LINE: cause". Call drill_free in any case. */
int drill_read(struct drill *drill, const char *path, const struct drill_options *options,
               struct error *error);
void drill_free(struct drill *drill);
