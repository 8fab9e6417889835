/* Router ids as people write them. */
#pragma once

#include <stdio.h>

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
