#include "ctrl/daemon/shortage.h"

#include <jansson.h>
#include <stdlib.h>

static bool failed; /* jansson gives its allocator no context */

static void *allocate(size_t size)
{
    void *memory = malloc(size);

    failed |= !memory;
    return memory;
}

void shortage_watch(void)
{
    json_set_alloc_funcs(allocate, free);
}

bool shortage_occurred(void)
{
    const bool occurred = failed;

    failed = false;
    return occurred;
}
