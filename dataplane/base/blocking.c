#include "dataplane/base/blocking.h"

#include <errno.h>

static _Thread_local const struct dataplane_listener *the_listener;

void blocking_set_listener(const struct dataplane_listener *listener)
{
    the_listener = listener && listener->block ? listener : NULL;
}

void blocking_begin(const char *awaited)
{
    if (the_listener)
        the_listener->block(the_listener->context, awaited);
}

void blocking_end(void)
{
    const int code = errno;

    if (the_listener)
        the_listener->unblock(the_listener->context);
    errno = code;
}
