#include "dataplane/base/thread.h"

#include <signal.h>
#include <string.h>

int thread_start(pthread_t *thread, const char *name, const cpu_set_t *cores,
                 void *(*function)(void *), void *argument, struct error *error)
{
    pthread_attr_t attributes;
    sigset_t signals;

    pthread_attr_init(&attributes);
    sigfillset(&signals);
    pthread_attr_setsigmask_np(&attributes, &signals);
    if (CPU_COUNT(cores))
        pthread_attr_setaffinity_np(&attributes, sizeof(*cores), cores);

    const int failure = pthread_create(thread, &attributes, function, argument);
    pthread_attr_destroy(&attributes);
    if (failure)
        return FAIL(error, failure, "cannot start the thread %s: %s", name,
                    failure == EINVAL ? "this process may not use that core" : strerror(failure));
    pthread_setname_np(*thread, name);
    return 0;
}
