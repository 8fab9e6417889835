/*
 * What a lab that outlasts its commands must remember: its network and every act done to it. Both
 * are files in the sandbox, from which each command builds the world anew.
 */
#pragma once

#include "ctrl/lab/fault/netstate.h"

struct ledger {
    struct world world;
    uint32_t replayed; /* acts */
};

/* The option that names a lab, for a command's table of struct option_spec. */
/* clang-format off */
#define LAB_OPTION(name) \
    {"lab", "NAME", "which lab (default: $SPINNEY_LAB, or 'default')", .text = (name)}
/* clang-format on */

/* The value that LAB_OPTION starts with. */
const char *lab_default_name(void);

/* Begins the ledger of a network whose routers are all stopped. */
int ledger_create(const struct graph *graph, struct error *error);
/* Inside a lab's sandbox, reads its ledger to the end. The caller frees the world. */
int ledger_open(struct ledger *ledger, struct error *error);
/* Applies the next act that has been written since. False if there is none. */
bool ledger_replay(struct ledger *ledger);
/* Writes the act down, and applies it. */
int ledger_add(struct ledger *ledger, const struct act *act, struct error *error);
