/*
 * A lab outlives each command, so it keeps its network and every action done to it in two files in
 * the sandbox. Each command rebuilds the state by replaying them.
 */
#pragma once

#include "ctrl/lab/fault/netstate.h"

struct journal {
    struct netstate state;
    uint32_t replayed; /* actions */
};

/* Begins the journal of a network whose routers are all stopped. */
int journal_create(const struct lan *lan, struct error *error);
/* Inside a lab's sandbox, reads its journal to the end. The caller frees the state. */
int journal_open(struct journal *journal, struct error *error);
/* Applies the next action that has been written since. False if there is none. */
bool journal_replay(struct journal *journal);
/* Writes the action down, and applies it. */
int journal_add(struct journal *journal, const struct action *action, struct error *error);
