/* The findings about routers that are missing, and about links and ports that do not serve. */
#pragma once

#include "lib/health/finding.h"

void losses_find(struct findings *findings);
