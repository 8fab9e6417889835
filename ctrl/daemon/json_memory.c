#include "ctrl/daemon/json_memory.h"

#include <jansson.h>
#include <stdlib.h>

static bool failed; /* jansson gives its allocator no context */

static void *allocate(size_t size)
{
    void *memory = malloc(size);

    failed |= !memory;
    return memory;
}

void json_memory_watch(void)
{
    json_set_alloc_funcs(allocate, free);
}

bool json_memory_ran_out(void)
{
    const bool occurred = failed;

    failed = false;
    return occurred;
}
