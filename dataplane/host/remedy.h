/* Puts a firewall's obstacle into the words of the tool by which the operator set it up. */
#pragma once

#include "dataplane/firewall/firewall.h"
#include "dataplane/host/warnings.h"

/* `traffic` completes "the firewall drops". */
void warn_of_obstacle(struct host_warnings *warnings, const char *traffic, const struct hook *hook,
                      const struct obstacle *obstacle);
