#include "dataplane/port/runtime.h"

#include <event2/event.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/base/encapsulation.h"

struct port *runtime_next_port(const struct runtime *runtime, uint32_t from)
{
    for (; from < DATAPLANE_MAX_PORTS; from++)
        if (runtime->ports[from])
            return runtime->ports[from];
    return NULL;
}

bool runtime_has_local_helper(const struct runtime *runtime)
{
    return runtime->encapsulates && runtime->settings.access.bridged;
}

const char *runtime_local_name(const struct runtime *runtime)
{
    return runtime_has_local_helper(runtime) ? LOCAL_HELPER_NAME : runtime->settings.interface;
}

uint32_t runtime_interface_mtu(const struct runtime *runtime)
{
    return runtime->settings.mtu - (runtime->encapsulates ? ENCAPSULATION_SIZE : 0);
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
