/*
 * Metrics in Prometheus's text format, made from the same values that `spinney show` prints. A
 * scrape is one GET on one connection, which the control socket's server can carry with all its
 * limits. libevent's own HTTP server sets none on the number of connections.
 */
#include <event2/buffer.h>
#include <netdb.h>

#include "ctrl/daemon/counter_help.h"
#include "ctrl/daemon/daemon.h"
#include "ctrl/daemon/json_memory.h"
#include "ctrl/daemon/metrics_page.h"

struct gauge {
    const char *name;
    const char *key; /* in the JSON */
    const char *help;
};

static const struct gauge router_gauges[] = {
    {"converged", "converged", "Whether this router has switched to the latest trees."},
    {"epoch", "epoch", "The number of the latest epoch."},
    {"routers", "routers", "Routers in the network, this one included."},
    {"drained", "drained", "Whether the whole router is drained."},
    {"uptime_seconds", "uptime_s", "Time since the daemon started."},
};

static const struct gauge port_gauges[] = {
    {"port_adjacent", "neighbor", "Whether the port has a neighbour."},
    {"port_forwarding", "forwarding", "Whether the port is open for any source."},
    {"port_drained", "drained", "Whether either end has drained the link."},
    {"port_cost", "cost", "The cost of sending on the port."},
    {"port_loss_percent", "loss_percent",
     "The share of control frames that the link has lost lately, in its worse direction."},
};

static const struct gauge access_gauges[] = {
    {"access_forwarding", "forwarding", "Whether the access port forwards."},
    {"access_drained", "drained", "Whether the access port is drained."},
    {"access_by_hand", "by_hand", "Whether somebody else has put the port in the bridge."},
};

/* A value that is no number counts as 1, unless it is false or null. */
static void put_sample(struct metrics_page *page, const char *name, const json_t *port,
                       const json_t *value)
{
    page_put(page, "spinney_%s", name);
    if (port) {
        page_label(page, "{", "port", json_object_get(port, "name"));
        page_put(page, "}");
    }
    page_put(page, " %" JSON_INTEGER_FORMAT "\n",
             json_is_integer(value) ? json_integer_value(value)
                                    : !json_is_false(value) && !json_is_null(value));
}

static void put_ports(struct metrics_page *page, const char *name, const json_t *ports,
                      const char *key)
{
    for (size_t i = 0; i < json_array_size(ports); i++) {
        const json_t *port = json_array_get(ports, i);
        if (json_object_get(port, key))
            put_sample(page, name, port, json_object_get(port, key));
    }
}

static void write_status(struct metrics_page *page, const json_t *status)
{
    static const char *const labels[] = {"router_id", "name",      "version",
                                         "tree",      "algorithm", "forwarder"};

    page_heading(page, "info", "gauge", "Always 1. The labels say what this router is and runs.");
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        page_label(page, i ? "," : "spinney_info{", labels[i], json_object_get(status, labels[i]));
    page_put(page, "} 1\n");
    for (const struct gauge *gauge = router_gauges; gauge < router_gauges + COUNT_OF(router_gauges);
         gauge++) {
        page_heading(page, gauge->name, "gauge", gauge->help);
        put_sample(page, gauge->name, NULL, json_object_get(status, gauge->key));
    }
}

static json_int_t whole_seconds(const json_t *milliseconds)
{
    return json_integer_value(milliseconds) / 1000;
}

static void write_step(struct metrics_page *page, const json_t *status)
{
    const json_t *awaiting = json_object_get(status, "awaiting");

    page_heading(page, "step_seconds", "gauge",
                 "How long the epoch has been in its present step, which is 'settled' at rest.");
    page_label(page, "spinney_step_seconds{", "step", json_object_get(status, "step"));
    page_put(page, "} %" JSON_INTEGER_FORMAT "\n",
             whole_seconds(json_object_get(status, "step_ms")));

    page_heading(page, "port_awaited", "gauge",
                 "1 for each port whose neighbour the present step is waiting for.");
    for (size_t i = 0; i < json_array_size(awaiting); i++) {
        page_label(page, "spinney_port_awaited{", "port",
                   json_object_get(json_array_get(awaiting, i), "port"));
        page_put(page, "} 1\n");
    }
}

static void write_capabilities(struct metrics_page *page, const struct spn_router *router)
{
    const uint32_t shared = spn_router_status(router).capabilities;

    page_heading(page, "capability", "gauge",
                 "Whether every router of the network has the capability.");
    for (uint32_t bit = 1; bit <= SPN_CAPABILITIES_ALL; bit <<= 1)
        page_put(page, "spinney_capability{capability=\"%s\"} %d\n", spn_capability_name(bit),
                 (shared & bit) != 0);
}

static void write_alarms(struct metrics_page *page, const struct spn_router *router)
{
    page_heading(page, "alarm", "gauge", "Whether the alarm is on at this router.");
    for (enum spn_alarm alarm = 0; alarm < SPN_ALARM_COUNT; alarm++)
        page_put(page, "spinney_alarm{alarm=\"%s\"} %d\n", spn_alarm_name(alarm),
                 spn_router_alarm(router, alarm) != NULL);
}

/* A sample for each port whose `key` names a reason: its `time` in seconds, or else 1. */
static void put_reasons(struct metrics_page *page, const char *name, const json_t *ports,
                        const char *key, const char *time)
{
    for (size_t i = 0; i < json_array_size(ports); i++) {
        const json_t *port = json_array_get(ports, i), *reason = json_object_get(port, key);

        if (!json_is_string(reason))
            continue;
        page_put(page, "spinney_%s", name);
        page_label(page, "{", "port", json_object_get(port, "name"));
        page_label(page, ",", "reason", reason);
        page_put(page, "} %" JSON_INTEGER_FORMAT "\n",
                 time ? whole_seconds(json_object_get(port, time)) : 1);
    }
}

static void put_gauges(struct metrics_page *page, const json_t *ports, const struct gauge *gauges,
                       size_t count)
{
    for (const struct gauge *gauge = gauges; gauge < gauges + count; gauge++) {
        page_heading(page, gauge->name, "gauge", gauge->help);
        put_ports(page, gauge->name, ports, gauge->key);
    }
}

static void write_access(struct metrics_page *page, const json_t *ports)
{
    put_gauges(page, ports, access_gauges, COUNT_OF(access_gauges));
    page_heading(page, "access_closed", "gauge",
                 "1 for each access port that does not forward, with why.");
    put_reasons(page, "access_closed", ports, "reason", NULL);
}

static void write_ports(struct metrics_page *page, const json_t *ports)
{
    put_gauges(page, ports, port_gauges, COUNT_OF(port_gauges));
    page_heading(page, "port_closed", "gauge", "1 for each port that does not forward, with why.");
    put_reasons(page, "port_closed", ports, "reason", NULL);
    page_heading(page, "port_held_out", "gauge",
                 "1 for each port whose link is used only as a last resort, with why.");
    put_reasons(page, "port_held_out", ports, "held_out", NULL);
    page_heading(page, "port_held_out_seconds", "gauge",
                 "How much longer a link that is held out must work without a fault.");
    put_reasons(page, "port_held_out_seconds", ports, "held_out", "held_out_ms");
}

static const char *help_for(const char *counter)
{
    return counter_help(counter) ? counter_help(counter) : "As in `spinney show counters`.";
}

static void write_port_counters(struct metrics_page *page, const char *prefix, const json_t *ports)
{
    json_t *keys = json_object(), *value;
    const char *key;
    char name[128];

    /* Kinds of port differ in what they count. */
    for (size_t i = 0; i < json_array_size(ports); i++)
        json_object_update(keys, json_array_get(ports, i));
    json_object_del(keys, "name");
    json_object_foreach (keys, key, value) {
        snprintf(name, sizeof(name), "%s_%s_total", prefix, key);
        page_heading(page, name, "counter", help_for(key));
        put_ports(page, name, ports, key);
    }
    json_decref(keys);
}

static void write_counters(struct metrics_page *page, const json_t *counters)
{
    const char *key;
    json_t *value;
    char name[128];

    json_object_foreach (json_object_get(counters, "router"), key, value) {
        const bool falls = strcmp(key, "buffers_in_use") == 0;

        snprintf(name, sizeof(name), "%s%s", key, falls ? "" : "_total");
        page_heading(page, name, falls ? "gauge" : "counter", help_for(key));
        put_sample(page, name, NULL, value);
    }
    write_port_counters(page, "port", json_object_get(counters, "ports"));
    write_port_counters(page, "access", json_object_get(counters, "access"));
}

static void write_metrics(struct metrics_page *page, const struct daemon *daemon)
{
    json_t *status = show_status(daemon), *ports = show_ports(daemon);
    json_t *access = show_access(daemon), *counters = show_counters(daemon);

    write_status(page, status);
    write_step(page, status);
    write_capabilities(page, daemon->router);
    write_alarms(page, daemon->router);
    metrics_write_health(page, daemon);
    write_ports(page, ports);
    write_access(page, access);
    write_counters(page, counters);
    json_decref(status);
    json_decref(ports);
    json_decref(access);
    json_decref(counters);
}

static bool asks_for_metrics(const char *request, size_t size)
{
    static const char start[] = "GET /metrics";
    const size_t length = sizeof(start) - 1;

    return size > length && memcmp(request, start, length) == 0 &&
           (request[length] == ' ' || request[length] == '?');
}

static void respond(struct client *client, const char *status, const char *body, size_t size)
{
    client_send(client,
                "HTTP/1.1 %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
                "Content-Length: %zu\r\nConnection: close\r\n\r\n%.*s",
                status, size, (int)size, body);
}

static void serve_metrics(const struct daemon *daemon, struct client *client)
{
    static const char no_memory[] = "spinneyd is out of memory.\n";
    struct metrics_page page = {.text = evbuffer_new()};

    page.whole = page.text;
    write_metrics(&page, daemon);

    const char *body =
        !json_memory_ran_out() && page.whole ? (char *)evbuffer_pullup(page.text, -1) : NULL;
    if (body) {
        respond(client, "200 OK", body, evbuffer_get_length(page.text));
    } else {
        client_log_no_memory(client);
        respond(client, "503 Service Unavailable", no_memory, strlen(no_memory));
    }
    if (page.text)
        evbuffer_free(page.text);
}

static void on_request(void *context, struct client *client, const char *request, size_t size)
{
    static const char hint[] = "There is only GET /metrics.\n";

    if (request && asks_for_metrics(request, size))
        serve_metrics(context, client);
    else
        respond(client, "404 Not Found", hint, strlen(hint));
    client_finish(client);
}

int metrics_open(struct daemon *daemon, struct error *error)
{
    const struct config *config = &daemon->config;
    const struct service service = {daemon, &daemon->log, "\r\n\r\n", on_request, NULL};
    const struct addrinfo hints = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM};
    struct addrinfo *address;
    char port[sizeof("65535")];

    if (!config->metrics_port)
        return 0;
    snprintf(port, sizeof(port), "%u", config->metrics_port);
    const int fault = getaddrinfo(config->metrics_address, port, &hints, &address);
    int result = fault == EAI_MEMORY ? -ENOMEM : -EADDRNOTAVAIL;
    if (!fault) {
        result = server_open(&daemon->metrics, daemon->loop, address->ai_addr, address->ai_addrlen,
                             &service);
        freeaddrinfo(address);
    }
    if (result)
        return FAIL(error, -result, "cannot serve metrics on %s port %s: %s",
                    config->metrics_address, port, strerror(-result));
    return 0;
}
