#include "dataplane/context.h"

#include <event2/event.h>
#include <stdarg.h>
#include <stdio.h>

struct port *context_next_port(const struct context *context, uint32_t from)
{
    for (; from < DATAPLANE_MAX_PORTS; from++)
        if (context->ports[from])
            return context->ports[from];
    return NULL;
}

void context_log(const struct context *context, int level, const char *format, ...)
{
    char message[sizeof(struct error)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);
    context->listener.log(context->listener.context, level, message);
}

void context_settle_soon(const struct context *context)
{
    event_active(context->settle, 0, 0);
}
