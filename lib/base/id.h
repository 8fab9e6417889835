/* Router ids as people write them. */
#pragma once

#include <stdio.h>
#include <string.h>

#include "lib/spinney.h"

struct id_text {
    char text[sizeof("255.255.255.255")];
};

/* As in `printf("%s", id_format(id).text)`. */
static inline struct id_text id_format(spn_id id)
{
    struct id_text result;

    snprintf(result.text, sizeof(result.text), "%u.%u.%u.%u", id >> 24, id >> 16 & 255,
             id >> 8 & 255, id & 255);
    return result;
}

struct router_label {
    char text[sizeof(struct id_text) + sizeof(" ()") + SPN_NAME_SIZE];
};

/* "10.0.0.2 (oslo)", or the id alone if `name` is NULL, is empty or only repeats it. */
static inline struct router_label id_label(spn_id id, const char *name)
{
    const struct id_text number = id_format(id);
    struct router_label result;

    if (name && *name && strcmp(name, number.text) != 0)
        snprintf(result.text, sizeof(result.text), "%s (%.*s)", number.text, SPN_NAME_SIZE - 1,
                 name);
    else
        memcpy(result.text, number.text, sizeof(number.text));
    return result;
}
