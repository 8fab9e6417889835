/* Asks the daemons whether they are done. The probe checks whether their trees are right. */
#include "ctrl/common/clock.h"
#include "ctrl/common/control.h"
#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/emulator/daemons.h"
#include "ctrl/lab/emulator/emulator.h"
#include "ctrl/lab/os/system.h"

#define ASK_EVERY (10 * SPN_MS)

enum spn_reason emulator_reason(const json_t *name)
{
    for (enum spn_reason reason = 0; json_is_string(name) && reason < SPN_REASON_COUNT; reason++)
        if (strcmp(json_string_value(name), spn_reason_name(reason)) == 0)
            return reason;
    return SPN_REASON_NONE;
}

spn_port emulator_port(const struct emulator *emulator, uint32_t router, const json_t *name)
{
    const uint32_t count = emulator->state->whole->routers.items[router].ports.count;

    for (spn_port port = 0; json_is_string(name) && port < count; port++)
        if (strcmp(json_string_value(name), router_port_name(port).text) == 0)
            return port;
    return SPN_PORT_NONE;
}

static struct port_report read_port(const json_t *port)
{
    return (struct port_report){
        .adjacent = json_is_string(json_object_get(port, "neighbor")),
        .restarting = json_is_true(json_object_get(port, "restarting")),
        .reason = emulator_reason(json_object_get(port, "reason")),
        .held_out = emulator_reason(json_object_get(port, "held_out")),
        .forwarding = json_is_true(json_object_get(port, "forwarding")),
        .settling = json_is_true(json_object_get(port, "settling")),
    };
}

static int ask_ports(const struct emulator *emulator, uint32_t router, const char *request,
                     struct router_report *report, struct error *error)
{
    json_t *ports, *port;
    size_t i;

    if (daemon_call(router, control_request(request), SPN_SECOND, &ports, error))
        return -EAGAIN;
    json_array_foreach (ports, i, port) {
        const spn_port number = emulator_port(emulator, router, json_object_get(port, "name"));

        if (number != SPN_PORT_NONE)
            report->ports[number] = read_port(port);
    }
    json_decref(ports);
    return 0;
}

int emulator_report(const struct emulator *emulator, uint32_t router, struct router_report *report,
                    struct error *error)
{
    const struct netstate *state = emulator->state;
    const bool has_uplinks = state->whole->routers.items[router].ports.count >
                             state->graph->routers.items[router].ports.count;
    json_t *status;

    *report = (struct router_report){0};
    if (ask_ports(emulator, router, "show ports", report, error) ||
        (has_uplinks && ask_ports(emulator, router, "show access", report, error)) ||
        daemon_call(router, control_request("show status"), SPN_SECOND, &status, error))
        return daemon_check(router, error) ? -ESRCH : -EAGAIN;
    report->converged = json_is_true(json_object_get(status, "converged"));
    report->epoch = json_integer_value(json_object_get(status, "epoch"));
    json_decref(status);
    return 0;
}

static int ask(void *emulator, uint32_t router, struct router_report *report, struct error *error)
{
    return emulator_report(emulator, router, report, error);
}

int emulator_await_settled(struct emulator *emulator, spn_time timeout, struct error *error)
{
    struct settling settling = {emulator->state, ask, emulator, clock_now(), .timeout = timeout};
    int result;

    do {
        sleep_until(clock_now() + ASK_EVERY);
        result = settling_check(&settling, clock_now(), error);
    } while (result == -EAGAIN && clock_now() < settling_deadline(&settling));
    return result;
}
