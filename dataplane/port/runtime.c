#include "dataplane/port/runtime.h"

#include <event2/event.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

struct port *runtime_next_port(const struct runtime *runtime, uint32_t from)
{
    for (; from < DATAPLANE_MAX_PORTS; from++)
        if (runtime->ports[from])
            return runtime->ports[from];
    return NULL;
}

void runtime_log(const struct runtime *runtime, int level, const char *format, ...)
{
    char message[sizeof(struct error)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);
    runtime->listener.log(runtime->listener.context, level, message);
}

void runtime_set_fault(struct runtime *runtime, const char *cause)
{
    struct error fault = {0};

    if (cause)
        snprintf(fault.message, sizeof(fault.message), "%s", cause);
    if (strcmp(fault.message, runtime->fault.message) == 0)
        return;
    runtime->fault = fault;
    if (runtime->listener.fault)
        runtime->listener.fault(runtime->listener.context, cause);
    runtime_settle_soon(runtime);
}

void runtime_settle_soon(const struct runtime *runtime)
{
    event_active(runtime->settle, 0, 0);
}
