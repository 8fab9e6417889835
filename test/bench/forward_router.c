/*
 * forward_router tc SOURCES INTERFACE...
 * forward_router dpdk SOURCES CORE DEVICE...
 *
 * The daemon's dataplane with a fixed plan in place of the protocol: each source comes in by the
 * first port, and goes to all the others and to the local interface. For each empty line on
 * standard input it prints what the devices' own drivers have received on the first port and sent
 * on the others, and the frames delivered locally.
 */
#include <event2/event.h>
#include <linux/if_ether.h>
#include <stdlib.h>
#include <syslog.h>
#include <unistd.h>

#include <rte_ethdev.h>

#include "dataplane/dataplane.h"
#include "lib/base/portset.h"
#include "test/bench/forward.h"

static void ignore_frame(void *context, spn_port port, const uint8_t *frame, size_t size)
{
    (void)context, (void)port, (void)frame, (void)size;
}

static void ignore_port(void *context, spn_port port, const struct port_state *state)
{
    (void)context, (void)port, (void)state;
}

static void ignore_settle(void *context)
{
    (void)context;
}

static void log_warnings(void *context, int level, const char *message)
{
    (void)context;
    if (level <= LOG_WARNING)
        fprintf(stderr, "%s\n", message);
}

static void add_ports(struct dataplane_settings *settings, char **words, spn_port count)
{
    for (spn_port i = 0; i < count; i++) {
        struct port_settings *port = &settings->ports[i];

        if (settings->forwarder == FORWARDER_DPDK) {
            snprintf(port->name, sizeof(port->name), "port%u", i);
            snprintf(port->device, sizeof(port->device), "%s", words[i]);
        } else {
            snprintf(port->name, sizeof(port->name), "%s", words[i]);
        }
    }
}

static int install(struct dataplane *dataplane, uint32_t sources, spn_port ports,
                   struct error *error)
{
    static struct spn_route routes[FORWARD_FRAMES];
    const struct spn_plan plan = {.routes = routes, .route_count = MIN(sources, FORWARD_FRAMES)};

    for (uint32_t i = 0; i < plan.route_count; i++) {
        routes[i] = (struct spn_route){.source = forward_source(i), .in = 0};
        for (spn_port port = 1; port < ports; port++)
            portset_add(&routes[i].out, port);
    }
    return dataplane_install(dataplane, &plan, error);
}

static struct rte_eth_stats statistics_of(const struct port_settings *port)
{
    struct rte_eth_stats statistics = {0};
    char name[DATAPLANE_DEVICE_SIZE];
    uint16_t ethdev;

    snprintf(name, sizeof(name), "%.*s", (int)strcspn(port->device, ","), port->device);
    if (rte_eth_dev_get_port_by_name(name, &ethdev) == 0)
        rte_eth_stats_get(ethdev, &statistics);
    return statistics;
}

static void note_delivered(void *delivered, spn_port port, const char *name, uint64_t value)
{
    if (port == SPN_PORT_NONE && strcmp(name, "local_sent") == 0)
        *(uint64_t *)delivered = value;
}

struct router {
    struct dataplane_settings settings;
    spn_port ports;
    struct dataplane *dataplane;
    struct event_base *loop;
};

static void on_input(evutil_socket_t fd, short what, void *argument)
{
    const struct router *router = argument;
    const struct port_settings *ports = router->settings.ports;
    uint64_t sent = 0, delivered = 0;
    char line_end;

    (void)what;
    if (read(fd, &line_end, 1) != 1) {
        event_base_loopbreak(router->loop);
        return;
    }
    dataplane_counters(router->dataplane, note_delivered, &delivered);
    for (spn_port port = 1; port < router->ports; port++)
        sent += statistics_of(&ports[port]).opackets;
    printf("%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", statistics_of(&ports[0]).ipackets, sent,
           delivered);
    fflush(stdout);
}

static int run(struct router *router, uint32_t sources, struct error *error)
{
    static const struct dataplane_listener listener = {
        .frame = ignore_frame, .port = ignore_port, .settle = ignore_settle, .log = log_warnings};
    int result = dataplane_open(&router->dataplane, &router->settings, false, router->loop,
                                &listener, error);

    if (result < 0)
        return result;

    struct event *input =
        event_new(router->loop, STDIN_FILENO, EV_READ | EV_PERSIST, on_input, router);
    result = install(router->dataplane, sources, router->ports, error);
    if (result == 0 && event_add(input, NULL) == 0)
        event_base_dispatch(router->loop);
    event_free(input);
    dataplane_close(router->dataplane);
    return result;
}

int main(int argc, char **argv)
{
    static struct router router = {.settings = {.forwarder = FORWARDER_TC,
                                                .tree = SPN_TREE_MIN_HOP,
                                                .router_id = 0x0a000001,
                                                .ethertype = ETH_P_802_EX1,
                                                .mtu = RTE_ETHER_MTU,
                                                .interface = "spn0"}};
    struct dataplane_settings *settings = &router.settings;
    const bool fast = argc > 1 && strcmp(argv[1], "dpdk") == 0;
    const int first = fast ? 4 : 3;
    struct error error;

    if (argc - first < 2 || argc - first > DATAPLANE_MAX_PORTS) {
        fputs("usage: forward_router {tc SOURCES | dpdk SOURCES CORE} PORT PORT...\n", stderr);
        return 2;
    }
    if (fast) {
        settings->forwarder = FORWARDER_DPDK;
        settings->cores[settings->core_count++] = (uint16_t)strtoul(argv[3], NULL, 10);
    }
    router.ports = (spn_port)(argc - first);
    add_ports(settings, argv + first, router.ports);
    router.loop = event_base_new();

    const int result = run(&router, (uint32_t)strtoul(argv[2], NULL, 10), &error);
    event_base_free(router.loop);
    if (result < 0)
        fprintf(stderr, "forward_router: %s\n", error.message);
    return result < 0;
}
