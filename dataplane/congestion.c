#include "dataplane/congestion.h"

#include "dataplane/beacon_socket.h"
#include "dataplane/fastpath/fastpath.h"
#include "dataplane/netlink/qdisc.h"

static void add_drops(void *sum, spn_port port, const char *name, uint64_t value)
{
    (void)port;
    if (fastpath_counts_congestion(name))
        *(uint64_t *)sum += value;
}

/* In the queues of the ports that are kernel interfaces. What cannot be read counts as 0. */
static uint64_t count_kernel_drops(const struct runtime *runtime)
{
    int indexes[DATAPLANE_MAX_PORTS];
    size_t count = 0;
    uint64_t sum = 0;
    struct netdev netdev;
    struct error ignored;

    PORT_EACH (port, runtime) {
        if (!port->netdev.index ||
            netdev_get_by_index(runtime->netlink, port->netdev.index, &netdev, &ignored))
            continue;
        sum += netdev.send_drops + netdev.receive_overflows;
        indexes[count++] = netdev.index;
    }
    return sum + qdisc_count_drops(runtime->netlink, indexes, count);
}

uint64_t congestion_read(struct congestion *congestion, const struct forwarder *forwarder)
{
    uint64_t sum = count_kernel_drops(forwarder->runtime) + beacon_socket_drops(forwarder->runtime);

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
