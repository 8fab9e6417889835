/* Starts a thread beside that of the event loop. */
#pragma once

#include <pthread.h>

#include "lib/base/error.h"

/* The thread takes no signals. If `cores` is empty, it may use any core. */
int thread_start(pthread_t *thread, const char *name, const cpu_set_t *cores,
                 void *(*function)(void *), void *argument, struct error *error);
