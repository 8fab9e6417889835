/* Which entry of `access-ports` an interface falls under. */
#pragma once

#include <string.h>

#include "dataplane/base/types.h"

static inline bool access_rule_is_pattern(const struct access_rule *rule)
{
    return strpbrk(rule->name, "*?[") != NULL;
}

/* The rule of that very name, or else the first pattern that matches it, or else NULL. */
const struct access_rule *access_rule_find(const struct access_settings *settings,
                                           const char *name);
