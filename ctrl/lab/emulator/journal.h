/*
 * What a lab that outlasts its commands must remember: its network and every action done to it.
 * Both are files in the sandbox, from which each command builds the state anew.
 */
#pragma once

#include "ctrl/lab/fault/netstate.h"

struct journal {
    struct netstate state;
    uint32_t replayed; /* actions */
};

/* The option that names a lab, for a command's table of struct option_spec. */
/* clang-format off */
#define LAB_OPTION(name) \
    {"lab", "NAME", "which lab (default: $SPINNEY_LAB, or 'default')", .text = (name)}
/* clang-format on */

/* The value that LAB_OPTION starts with. */
const char *lab_default_name(void);

/* Begins the journal of a network whose routers are all stopped. */
int journal_create(const struct graph *graph, struct error *error);
/* Inside a lab's sandbox, reads its journal to the end. The caller frees the state. */
int journal_open(struct journal *journal, struct error *error);
/* Applies the next action that has been written since. False if there is none. */
bool journal_replay(struct journal *journal);
/* Writes the action down, and applies it. */
int journal_add(struct journal *journal, const struct action *action, struct error *error);
