#include "dataplane/base/access_rule.h"

#include <fnmatch.h>
#include <string.h>

const struct access_rule *access_rule_find(const struct access_settings *settings, const char *name)
{
    const struct access_rule *matched = NULL;

    for (uint32_t i = 0; i < settings->rule_count; i++) {
        const struct access_rule *rule = &settings->rules[i];

        if (strcmp(rule->name, name) == 0)
            return rule;
        if (!matched && access_rule_is_pattern(rule) && fnmatch(rule->name, name, 0) == 0)
            matched = rule;
    }
    return matched;
}
