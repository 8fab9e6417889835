/* A network of real daemons inside a sandbox, to which actions can be applied. */
#pragma once

#include <jansson.h>

#include "ctrl/lab/config/lab_config.h"
#include "ctrl/lab/emulator/cables.h"
#include "ctrl/lab/measure/settling.h"

struct emulator {
    const struct netstate *state;
    struct cables cables;
    struct pool pool;
    VEC(uint32_t) starting, stopping; /* routers whose daemons emulator_finish waits for */
};

/* Makes the checks that need no sandbox, and finds the path of the daemon's program. */
int emulator_check(const struct graph *graph, struct lab_config *lab, struct error *error);
/* Makes the namespaces, the cables and the configurations, and starts no daemon. */
int emulator_build(const struct graph *graph, const struct lab_config *lab, struct error *error);

/* Attaches to what was built, in this process or another. Call emulator_close in any case. */
int emulator_open(struct emulator *emulator, const struct netstate *state, struct error *error);
void emulator_close(struct emulator *emulator);

/* Carries out an action that the state already shows. */
int emulator_apply(struct emulator *emulator, const struct action *action, struct error *error);
/* Waits for the daemons that the actions have started or stopped. */
int emulator_finish(struct emulator *emulator, struct error *error);

/* As a report_fn. */
int emulator_report(const struct emulator *emulator, uint32_t router, struct router_report *report,
                    struct error *error);
/* Repeats settling_check until it succeeds or time is up, and returns its last result. */
int emulator_await_settled(struct emulator *emulator, spn_time timeout, struct error *error);
/* Both read a name in a daemon's JSON, and return their NONE for what they do not know. */
enum spn_reason emulator_reason(const json_t *name);
spn_port emulator_port(const struct emulator *emulator, uint32_t router, const json_t *name);
