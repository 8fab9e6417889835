/* Puts the settings of `access-ports` into effect, whole or not at all. */
#pragma once

#include "dataplane/access/table.h"

/* Checks, and then opens the new devices and numbers the new names. A failure undoes that. */
int access_rules_prepare(struct access_table *table, const struct access_settings *settings,
                         struct error *error);

/* One of these follows: for the runtime's own settings, for new ones, or to undo it after all. */
void access_rules_start(struct access_table *table, bool adopt);
void access_rules_commit(struct access_table *table, const struct access_settings *settings);
void access_rules_abort(struct access_table *table);
