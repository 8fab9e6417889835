/* What an operator can do about a port that does not forward. */
#pragma once

#include "lib/spinney.h"

/*
 * A phrase in the imperative, or NULL if there is nothing to mend. `detailed` is whether the port
 * has a `detail`, which for a missing device holds its own remedy.
 */
const char *remedy_for(enum spn_reason reason, bool detailed);
/* The same for an access port, of which it is ordinary to stand by or to have no carrier. */
const char *remedy_for_access(enum spn_reason reason, bool detailed);
