/* Its ports have carrier, and hear nothing. */
#include "test/fuzz/no_dataplane.h"

#include <string.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"
// NOLINTBEGIN(misc-unused-parameters): it ignores nearly all that it is told

/* Each rule stands for one access port of its name. */
int dataplane_reload(struct dataplane *dataplane,
                     const struct port_settings added[DATAPLANE_MAX_PORTS],
                     const struct access_settings *access, struct error *error)
{
    struct access_state state = {.link = {.present = true, .carrier = true, .mtu = 1500}};

    for (spn_port port = 0; port < (spn_port)DATAPLANE_MAX_PORTS; port++)
        if (added[port].name[0])
            dataplane->listener.port(dataplane->listener.context, port, &state.link);
    for (spn_access port = 0; port < access->rule_count; port++) {
        memcpy(state.name, access->rules[port].name, sizeof(state.name) - 1);
        dataplane->listener.access(dataplane->listener.context, port, &state);
    }
    return 0;
}

int dataplane_open(struct dataplane **opened, const struct dataplane_settings *settings, bool adopt,
                   struct event_base *loop, const struct dataplane_listener *listener,
                   struct error *error)
{
    static struct dataplane dataplane;

    dataplane.listener = *listener;
    dataplane_reload(&dataplane, settings->ports, &settings->access, error);
    *opened = &dataplane;
    return 0;
}

int dataplane_install(struct dataplane *dataplane, const struct spn_plan *plan, struct error *error)
{
    return 0;
}

int dataplane_withdraw(dataplane_log_fn *log, void *context, struct error *error)
{
    return 0;
}

uint64_t dataplane_overflows(const struct dataplane *dataplane, spn_port number)
{
    return 0;
}

void dataplane_counters(const struct dataplane *dataplane, dataplane_counter_fn *visit,
                        void *context)
{
    visit(context, SPN_PORT_NONE, "of_the_router", 1);
    visit(context, 0, "of_a_port", 1);
}

void dataplane_access_counters(const struct dataplane *dataplane, access_counter_fn *visit,
                               void *context)
{
    visit(context, 0, "of_an_access_port", 1);
}

// clang-format off
int dataplane_set_access(struct dataplane *dataplane, spn_access port, bool open, struct error *error) { return 0; }
void dataplane_send_claim(struct dataplane *dataplane, spn_access port, const uint8_t *frame, size_t size) {}
void dataplane_announce(struct dataplane *dataplane) {}
size_t dataplane_get_hosts(struct dataplane *dataplane, spn_access port, struct spn_host hosts[SPN_MAX_HOSTS]) { return 0; }
void dataplane_set_hosts(struct dataplane *dataplane, spn_access port, const struct spn_host *hosts, size_t count) {}
void dataplane_close(struct dataplane *dataplane) {}
void dataplane_remove_port(struct dataplane *dataplane, spn_port port) {}
void dataplane_poll(struct dataplane *dataplane) {}
void dataplane_send(struct dataplane *dataplane, spn_port port, const uint8_t *frame, size_t size) {}
void dataplane_poll_beacons(struct dataplane *dataplane) {}
void dataplane_send_beacon(struct dataplane *dataplane, const uint8_t *frame, size_t size) {}
uint64_t dataplane_congestion(struct dataplane *dataplane) { return 0; }
void dataplane_flush(struct dataplane *dataplane) {}
// clang-format on
// NOLINTEND(misc-unused-parameters)
