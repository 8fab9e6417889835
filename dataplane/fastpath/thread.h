/* The threads of the fast path. */
#pragma once

#include <pthread.h>

#include "dataplane/base/types.h"

struct thread_settings {
    char name[16];
    cpu_set_t cores;
};

/* On its own one of `cores`, or anywhere if that lists none. */
struct thread_settings thread_for_worker(const struct dataplane_settings *settings, uint16_t index);
/* Off the workers' cores, unless there are no others. */
struct thread_settings thread_for_delivery(const struct dataplane_settings *settings);

/* The thread takes no signals. */
int thread_start(pthread_t *thread, const struct thread_settings *settings, void *(*run)(void *),
                 void *argument, struct error *error);
