/* Adds up the threads' tallies and the devices' own statistics, and gives them their names. */
#include "dataplane/dpdk/delivery.h"
#include "dataplane/dpdk/state.h"

/* The name at a port and at the interface. NULL where that fate cannot befall a frame. */
static const struct {
    const char *port, *interface;
} names[FATE_COUNT] = {
    [DATA_RECEIVED] = {"data_received", "local_received"},
    [DATA_SENT] = {"data_sent", "local_sent"},
    [DROP_NOT_DATA] = {"drop_not_data", "local_drop_too_short"},
    [DROP_TOO_LONG] = {"drop_too_long", "local_drop_too_long"},
    [DROP_CLOSED] = {"drop_closed", "local_drop_closed"},
    [DROP_UNKNOWN_SOURCE] = {"drop_unknown_source", NULL},
    [DROP_WRONG_PORT] = {"drop_wrong_port", NULL},
    [DROP_OVERLOAD] = {"drop_overload", NULL},
    [DROP_TAP_REFUSED] = {"drop_tap_refused", NULL},
    [DROP_CONTROL_BACKLOG] = {"drop_control_backlog", NULL},
    [DROP_SEND_FULL] = {"drop_send_full", "local_drop_send_full"},
    [DROP_ABSENT] = {"drop_absent", "local_drop_absent"},
    [DROP_NO_BUFFER] = {"drop_no_buffer", "local_drop_no_buffer"},
    [DROP_FORGED_CONTROL] = {"drop_forged_control", NULL},
    [DROP_CONTROL_UNSENT] = {"drop_control_unsent", NULL},
    [DROP_RECEIVE_FULL] = {"drop_receive_full", "local_drop_receive_full"},
    [DROP_RECEIVE_ERROR] = {"drop_receive_error", "local_drop_receive_error"},
};

static void add_tally(struct tally *sum, const struct tally *tally)
{
    for (enum fate fate = 0; fate < FATE_COUNT; fate++)
        tally_add(sum, fate, tally_read(tally, fate));
}

static void add_device(struct tally *sum, const struct nic *nic)
{
    struct rte_eth_stats statistics;

    if (rte_eth_stats_get(nic->ethdev, &statistics) < 0)
        return;
    tally_add(sum, DROP_RECEIVE_FULL, statistics.imissed);
    tally_add(sum, DROP_RECEIVE_ERROR, statistics.ierrors);
    tally_add(sum, DROP_NO_BUFFER, statistics.rx_nombuf);
}

void engine_counters(const struct engine *engine, spn_port port, uint64_t overflows,
                     dataplane_counter_fn *visit, void *context)
{
    const uint32_t slot = table_slot(port);
    const struct jack *jack = engine->shared.jacks[slot];
    const bool local = slot == SLOT_INTERFACE;
    struct tally sum = {.frames[DROP_RECEIVE_FULL] = overflows};

    for (uint16_t i = 0; i < engine->running; i++)
        add_tally(&sum, &engine->workers[i].tallies[slot]);
    if (local)
        add_tally(&sum, delivery_tally(engine->shared.delivery));
    if (jack)
        add_device(&sum, &jack->wire.nic);
    if (jack && jack->relayed)
        add_device(&sum, &jack->tap.nic);

    for (enum fate fate = 0; fate < FATE_COUNT; fate++) {
        const char *name = local ? names[fate].interface : names[fate].port;

        if (name)
            visit(context, local ? SPN_PORT_NONE : port, name, tally_read(&sum, fate));
    }
    if (local)
        visit(context, SPN_PORT_NONE, "buffers_in_use",
              rte_mempool_in_use_count(engine->resources.pool));
}

void engine_forget(struct engine *engine, spn_port port)
{
    for (uint16_t i = 0; i < engine->running; i++)
        for (enum fate fate = 0; fate < FATE_COUNT; fate++)
            engine->workers[i].tallies[port].frames[fate] = 0;
}
