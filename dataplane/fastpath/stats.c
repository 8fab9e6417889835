/* Adds up the statistics of the threads and of the devices, and gives them their names. */
#include "dataplane/base/blocking.h"
#include "dataplane/fastpath/delivery.h"
#include "dataplane/fastpath/worker.h"

/* The name at a port, at the interface and at an access device. NULL where it cannot happen. */
static const struct {
    const char *port, *interface, *access;
} names[FRAME_COUNTER_COUNT] = {
    [DATA_RECEIVED] = {"data_received", "local_received", "data_received"},
    [DATA_SENT] = {"data_sent", "local_sent", "data_sent"},
    [HOSTS_ANNOUNCED] = {NULL, NULL, "hosts_announced"},
    [SOURCE_NOT_LEARNED] = {NULL, NULL, "source_not_learned"},
    [DROP_NOT_DATA] = {"drop_not_data", "local_drop_too_short", "drop_too_short"},
    [DROP_TOO_LONG] = {"drop_too_long", "local_drop_too_long", "drop_too_long"},
    [DROP_CLOSED] = {"drop_closed", "local_drop_closed", "drop_closed"},
    [DROP_UNKNOWN_SOURCE] = {"drop_unknown_source", NULL, NULL},
    [DROP_WRONG_PORT] = {"drop_wrong_port", NULL, NULL},
    [DROP_OVERLOAD] = {"drop_overload", NULL, "drop_overload"},
    [DROP_STALE] = {"drop_stale", "local_drop_stale", "drop_stale"},
    [DROP_TAP_REFUSED] = {"drop_tap_refused", NULL, "drop_tap_refused"},
    [DROP_CONTROL_BACKLOG] = {"drop_control_backlog", NULL, "claims_dropped"},
    [DROP_LINK_LOCAL] = {NULL, NULL, "drop_link_local"},
    [DROP_SEND_FULL] = {"drop_send_full", "local_drop_send_full", "drop_send_full"},
    [DROP_ABSENT] = {"drop_absent", "local_drop_absent", "drop_absent"},
    [DROP_NO_BUFFER] = {"drop_no_buffer", "local_drop_no_buffer", "drop_no_buffer"},
    [DROP_FORGED_CONTROL] = {"drop_forged_control", NULL, "drop_forged_control"},
    [DROP_CONTROL_UNSENT] = {"drop_control_unsent", NULL, "drop_claim_unsent"},
    [DROP_RECEIVE_FULL] = {"drop_receive_full", "local_drop_receive_full", "drop_receive_full"},
    [DROP_RECEIVE_ERROR] = {"drop_receive_error", "local_drop_receive_error", "drop_receive_error"},
};

bool fastpath_counts_congestion(const char *name)
{
    static const enum frame_counter for_want_of_room[] = {DROP_OVERLOAD, DROP_SEND_FULL,
                                                          DROP_NO_BUFFER, DROP_RECEIVE_FULL};

    for (size_t i = 0; i < COUNT_OF(for_want_of_room); i++) {
        const typeof(*names) *known = &names[for_want_of_room[i]];

        if (strcmp(name, known->port) == 0 ||
            (known->interface && strcmp(name, known->interface) == 0))
            return true;
    }
    return false;
}

static void add_stats(struct frame_stats *sum, const struct frame_stats *stats)
{
    for (enum frame_counter counter = 0; counter < FRAME_COUNTER_COUNT; counter++)
        stats_add(sum, counter, stats_read(stats, counter));
}

static void add_device(struct frame_stats *sum, const struct nic *nic)
{
    struct rte_eth_stats statistics;

    blocking_begin("a device's counters");
    const int result = rte_eth_stats_get(nic->ethdev, &statistics);
    blocking_end();
    if (result < 0)
        return;
    stats_add(sum, DROP_RECEIVE_FULL, statistics.imissed);
    stats_add(sum, DROP_RECEIVE_ERROR, statistics.ierrors);
    stats_add(sum, DROP_NO_BUFFER, statistics.rx_nombuf);
}

static struct frame_stats device_stats(const struct worker_port *attached, uint64_t overflows)
{
    struct frame_stats sum = {.frames[DROP_RECEIVE_FULL] = overflows};

    if (attached)
        add_device(&sum, &attached->wire.nic);
    if (attached && attached->relayed)
        add_device(&sum, &attached->tap.nic);
    return sum;
}

uint64_t fastpath_overflows(const struct fastpath *fastpath, spn_port port, uint64_t overflows)
{
    const struct frame_stats sum = device_stats(fastpath->ports[worker_slot(port)], overflows);

    return stats_read(&sum, DROP_RECEIVE_FULL);
}

void fastpath_counters(const struct fastpath *fastpath, spn_port port, uint64_t overflows,
                       dataplane_counter_fn *visit, void *context)
{
    const uint32_t slot = worker_slot(port);
    const bool local = slot == SLOT_LOCAL;
    struct frame_stats sum = device_stats(fastpath->ports[slot], overflows);

    for (uint16_t i = 0; i < fastpath->running; i++)
        add_stats(&sum, &fastpath->workers[i].stats[slot]);
    if (local)
        add_stats(&sum, delivery_stats(fastpath->delivery));

    for (enum frame_counter counter = 0; counter < FRAME_COUNTER_COUNT; counter++) {
        const char *name = local ? names[counter].interface : slot >= FIRST_ACCESS_SLOT ? names[counter].access : names[counter].port;

        if (name)
            visit(context, local ? SPN_PORT_NONE : port, name, stats_read(&sum, counter));
    }
    if (local)
        visit(context, SPN_PORT_NONE, "buffers_in_use",
              rte_mempool_in_use_count(fastpath->resources.pool));
}

void fastpath_reset_counters(struct fastpath *fastpath, spn_port port)
{
    for (uint16_t i = 0; i < fastpath->running; i++)
        for (enum frame_counter counter = 0; counter < FRAME_COUNTER_COUNT; counter++)
            fastpath->workers[i].stats[port].frames[counter] = 0;
}
