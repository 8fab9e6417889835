#include "dataplane/fastpath/thread.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>

struct thread_settings thread_for_worker(const struct dataplane_settings *settings, uint16_t index)
{
    struct thread_settings thread = {0};

    snprintf(thread.name, sizeof(thread.name), "spn-worker%u", index);
    if (settings->core_count)
        CPU_SET(settings->cores[index], &thread.cores);
    return thread;
}

struct thread_settings thread_for_delivery(const struct dataplane_settings *settings)
{
    struct thread_settings thread = {.name = "spn-deliver"};

    sched_getaffinity(0, sizeof(thread.cores), &thread.cores);
    for (uint32_t i = 0; i < settings->core_count; i++)
        CPU_CLR(settings->cores[i], &thread.cores);
    return thread;
}

int thread_start(pthread_t *thread, const struct thread_settings *settings, void *(*run)(void *),
                 void *argument, struct error *error)
{
    pthread_attr_t attributes;
    sigset_t signals;

    pthread_attr_init(&attributes);
    sigfillset(&signals);
    pthread_attr_setsigmask_np(&attributes, &signals);
    if (CPU_COUNT(&settings->cores))
        pthread_attr_setaffinity_np(&attributes, sizeof(settings->cores), &settings->cores);

    const int failure = pthread_create(thread, &attributes, run, argument);
    pthread_attr_destroy(&attributes);
    if (failure)
        return FAIL(error, failure, "cannot start the thread %s: %s", settings->name,
                    failure == EINVAL ? "this process may not use that core" : strerror(failure));
    pthread_setname_np(*thread, settings->name);
    return 0;
}
