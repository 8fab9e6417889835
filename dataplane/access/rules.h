/* Puts the settings of `access-ports` into effect, whole or not at all. */
#pragma once

#include "dataplane/access/table.h"

/* Changes nothing. */
int access_rules_check(const struct access_table *table, const struct access_settings *settings,
                       struct error *error);
/* Checks, and then opens the new devices and numbers the new names. A failure undoes that. */
int access_rules_prepare(struct access_table *table, const struct access_settings *settings,
                         struct error *error);

/* One of these follows: the first for the runtime's own settings, and the second for new ones. */
void access_rules_start(struct access_table *table, bool adopt);
void access_rules_commit(struct access_table *table, const struct access_settings *settings);
