#include "dataplane/congestion.h"

#include "dataplane/fastpath/fastpath.h"

static void add_drops(void *sum, spn_port port, const char *name, uint64_t value)
{
    (void)port;
    if (fastpath_counts_congestion(name))
        *(uint64_t *)sum += value;
}

uint64_t congestion_read(struct congestion *congestion, const struct forwarder *forwarder)
{
    uint64_t sum = 0;

    if (!forwarder->driver->in_kernel)
        forwarder->driver->counters(forwarder, add_drops, &sum);
    PORT_EACH (port, forwarder->runtime) {
        if (port_is_device(port))
            port->driver->counters(port, add_drops, &sum);
    }
    /* A counter that has started again may hide drops of the others, so a fall counts as one. */
    congestion->total += sum >= congestion->last_sum ? sum - congestion->last_sum : 1;
    congestion->last_sum = sum;
    return congestion->total;
}
