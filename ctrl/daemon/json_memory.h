/*
 * Whether JSON was made whole. A value that jansson cannot allocate just goes missing from its
 * object or list. So the daemon checks once, before it uses a document, that no allocation failed.
 */
#pragma once

#include <stdbool.h>

/* Call it before any JSON is made. */
void json_memory_watch(void);
/* Whether an allocation of jansson's has failed since the last call. */
bool json_memory_ran_out(void);
