/* The remarks about drains, about routers that cannot be checked, and about links with no spare. */
#pragma once

#include "lib/health/finding.h"

void remarks_find(struct findings *findings);
