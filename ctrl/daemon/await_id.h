/* At boot the daemon may start before lo has the address that is to be its router id. */
#pragma once

#include "ctrl/common/config.h"

/*
 * As config_load, but while all that is missing is that address, it says so and reads the file
 * again and again. A signal to stop ends the process as usual.
 */
int config_load_awaiting_id(const char *path, struct config *config, struct error *error);
