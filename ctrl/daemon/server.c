#include "ctrl/daemon/server.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/daemon/timer.h"

#define CLIENT_TIMEOUT (10 * SPN_SECOND) /* for a client that neither asks nor reads its answer */
#define ACCEPT_RETRY (100 * SPN_MS)

enum client_state {
    CLIENT_ASKING,
    CLIENT_QUEUED,
    CLIENT_HELD,
    CLIENT_FINISHING,
};

struct client {
    TAILQ_ENTRY(client) in_server;
    struct server *server;
    struct bufferevent *stream;
    enum client_state state;
    ssize_t request_size; /* -1 if it was too long */
};

struct server {
    struct service service;
    struct evconnlistener *listener;
    struct event *turn;
    spn_time rested_at;
    TAILQ_HEAD(, client) clients; /* the oldest first */
    uint32_t count, held;
};

static struct client *oldest(const struct server *server, enum client_state state)
{
    struct client *client = TAILQ_FIRST(&server->clients);

    while (client && client->state != state)
        client = TAILQ_NEXT(client, in_server);
    return client;
}

static void set_state(struct client *client, enum client_state state)
{
    client->server->held += (state == CLIENT_HELD) - (client->state == CLIENT_HELD);
    client->state = state;
}

static void client_free(struct client *client)
{
    struct server *server = client->server;

    if (client->state == CLIENT_HELD)
        server->service.left(server->service.context, client);
    set_state(client, CLIENT_FINISHING);
    TAILQ_REMOVE(&server->clients, client, in_server);
    server->count--;
    bufferevent_free(client->stream);
    free(client);
}

static void log_no_memory(const struct server *server)
{
    log_line(server->service.log, LOG_ERR, "out of memory while serving a client");
}

void client_log_no_memory(const struct client *client)
{
    log_no_memory(client->server);
}

static size_t unsent(const struct client *client)
{
    return evbuffer_get_length(bufferevent_get_output(client->stream));
}

bool client_send(struct client *client, const char *format, ...)
{
    va_list arguments;

    if (unsent(client) >= SERVER_MAX_BACKLOG)
        return false;
    va_start(arguments, format);
    const int size =
        evbuffer_add_vprintf(bufferevent_get_output(client->stream), format, arguments);
    va_end(arguments);
    if (size < 0)
        client_log_no_memory(client);
    else /* libevent would do this in a callback, but silently skips that if memory is short */
        bufferevent_enable(client->stream, EV_WRITE);
    return size >= 0;
}

bool client_hold(struct client *client)
{
    if (client->server->held == SERVER_MAX_HELD)
        return false;
    set_state(client, CLIENT_HELD);
    bufferevent_set_timeouts(client->stream, NULL, NULL);
    bufferevent_enable(client->stream, EV_READ); /* to see it hang up */
    return true;
}

void client_finish(struct client *client)
{
    const struct timeval timeout = timer_interval(CLIENT_TIMEOUT);

    set_state(client, CLIENT_FINISHING);
    bufferevent_disable(client->stream, EV_READ);
    bufferevent_set_timeouts(client->stream, NULL, &timeout);
    bufferevent_trigger(client->stream, EV_WRITE, BEV_TRIG_DEFER_CALLBACKS);
}

static void schedule_turn(struct server *server)
{
    const spn_time now = clock_now();

    timer_start(server->turn, server->rested_at > now ? server->rested_at - now : 0);
}

/* An answer can take megabytes, so this drops the oldest unread ones until the rest fit. */
static void shed_answers(struct server *server)
{
    size_t total = 0;

    for (struct client *client = TAILQ_FIRST(&server->clients); client;
         client = TAILQ_NEXT(client, in_server))
        total += client->state == CLIENT_FINISHING ? unsent(client) : 0;
    while (total > SERVER_MAX_UNSENT) {
        struct client *client = oldest(server, CLIENT_FINISHING);

        total -= unsent(client);
        client_free(client);
    }
}

static void serve(struct client *client)
{
    const struct service *service = &client->server->service;
    const char *request = (char *)evbuffer_pullup(bufferevent_get_input(client->stream), -1);

    if (!request) {
        client_log_no_memory(client);
        client_finish(client);
    } else if (client->request_size < 0) {
        service->serve(service->context, client, NULL, 0);
    } else {
        service->serve(service->context, client, request, client->request_size);
    }
}

static void on_turn(evutil_socket_t fd, short what, void *context)
{
    struct server *server = context;
    struct client *client = oldest(server, CLIENT_QUEUED);
    const spn_time start = clock_now();

    (void)fd, (void)what;
    evconnlistener_enable(server->listener);
    if (!client)
        return;
    shed_answers(server);
    serve(client);

    const spn_time end = clock_now();
    server->rested_at = end + (end - start);
    schedule_turn(server);
}

static void on_readable(struct bufferevent *stream, void *context)
{
    struct client *client = context;
    struct evbuffer *input = bufferevent_get_input(stream);
    const char *terminator = client->server->service.terminator;

    if (client->state != CLIENT_ASKING) { /* there is only one request */
        client_free(client);
        return;
    }
    client->request_size = evbuffer_search(input, terminator, strlen(terminator), NULL).pos;
    if (client->request_size < 0 && evbuffer_get_length(input) < SERVER_MAX_REQUEST)
        return;
    set_state(client, CLIENT_QUEUED);
    bufferevent_disable(stream, EV_READ);
    schedule_turn(client->server);
}

static void on_written(struct bufferevent *stream, void *context)
{
    struct client *client = context;

    (void)stream;
    if (client->state == CLIENT_FINISHING && !unsent(client))
        client_free(client);
}

static void on_stream_error(struct bufferevent *stream, short what, void *context)
{
    (void)stream;
    if (what & BEV_EVENT_ERROR && errno == ENOMEM)
        client_log_no_memory(context);
    client_free(context);
}

/* At the limit, drops the oldest client that is slow to ask, or else to read its answer. */
static bool make_room(struct server *server)
{
    if (server->count < SERVER_MAX_CLIENTS)
        return true;

    struct client *idle = oldest(server, CLIENT_ASKING);
    if (!idle)
        idle = oldest(server, CLIENT_FINISHING);
    if (idle)
        client_free(idle);
    return idle;
}

/* Stops accepting until the next turn, so that a stream of connections cannot keep the loop. */
static void pause_listening(struct server *server, spn_time delay)
{
    evconnlistener_disable(server->listener);
    timer_start(server->turn, delay);
}

/* Takes the descriptor, even if memory runs out. */
static bool admit(struct server *server, evutil_socket_t fd)
{
    const struct timeval timeout = timer_interval(CLIENT_TIMEOUT);
    struct event_base *loop = evconnlistener_get_base(server->listener);
    struct client *client = malloc(sizeof(*client));
    struct bufferevent *stream =
        client ? bufferevent_socket_new(loop, fd, BEV_OPT_CLOSE_ON_FREE) : NULL;

    if (!stream) {
        free(client);
        close(fd);
        return false;
    }
    *client = (struct client){.server = server, .stream = stream, .state = CLIENT_ASKING};
    TAILQ_INSERT_TAIL(&server->clients, client, in_server);
    server->count++;
    bufferevent_setcb(stream, on_readable, on_written, on_stream_error, client);
    bufferevent_set_timeouts(stream, &timeout, NULL);
    if (bufferevent_enable(stream, EV_READ) == 0)
        return true;
    client_free(client);
    return false;
}

static void on_connection(struct evconnlistener *listener, evutil_socket_t fd,
                          struct sockaddr *address, int size, void *context)
{
    struct server *server = context;

    (void)listener, (void)address, (void)size;
    pause_listening(server, 0);
    if (!make_room(server))
        close(fd);
    else if (!admit(server, fd))
        log_no_memory(server);
}

/* Out of descriptors, most likely. Trying again at once would spin. */
static void on_accept_error(struct evconnlistener *listener, void *context)
{
    (void)listener;
    pause_listening(context, ACCEPT_RETRY);
}

/* At boot the daemon starts before the machine has its addresses. */
static int bind_ahead(const struct server *server, int fd, const struct sockaddr *address,
                      socklen_t size)
{
    const int on = 1;
    char text[NI_MAXHOST];

    if (setsockopt(fd, IPPROTO_IP, IP_FREEBIND, &on, sizeof(on)) || bind(fd, address, size))
        return -1;
    if (getnameinfo(address, size, text, sizeof(text), NULL, 0, NI_NUMERICHOST) == 0)
        log_line(
            server->service.log, LOG_WARNING,
            "this machine does not have the address %s yet; metrics are served there once it does",
            text);
    return 0;
}

static int bound_socket(const struct server *server, const struct sockaddr *address, socklen_t size)
{
    const int fd = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    const int on = 1;

    if (fd < 0)
        return -errno;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof(on));
    if (bind(fd, address, size) == 0 ||
        (errno == EADDRNOTAVAIL && bind_ahead(server, fd, address, size) == 0))
        return fd;

    const int code = errno;
    close(fd);
    return -code;
}

int server_listen(struct server *server, const struct sockaddr *address, socklen_t size)
{
    const int fd = bound_socket(server, address, size);

    if (fd < 0)
        return fd;

    struct evconnlistener *listener =
        evconnlistener_new(event_get_base(server->turn), on_connection, server,
                           LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, -1, fd);
    /* libevent does not say if memory ran out as it enabled a new listener. */
    if (!listener || evconnlistener_enable(listener)) {
        const int code = errno;
        if (listener)
            evconnlistener_free(listener);
        else
            close(fd);
        return -code;
    }
    evconnlistener_set_error_cb(listener, on_accept_error);
    if (server->listener)
        evconnlistener_free(server->listener);
    server->listener = listener;
    return 0;
}

int server_open(struct server **result, struct event_base *loop, const struct sockaddr *address,
                socklen_t size, const struct service *service)
{
    struct server *server = calloc(1, sizeof(*server));

    if (!server)
        return -ENOMEM;
    server->service = *service;
    TAILQ_INIT(&server->clients);
    server->turn = evtimer_new(loop, on_turn, server);

    const int failure = server->turn ? server_listen(server, address, size) : -ENOMEM;
    if (failure)
        server_close(server);
    else
        *result = server;
    return failure;
}

void server_close(struct server *server)
{
    if (!server)
        return;
    for (struct client *client = TAILQ_FIRST(&server->clients), *next; client; client = next) {
        struct evbuffer *output = bufferevent_get_output(client->stream);

        next = TAILQ_NEXT(client, in_server);
        send(bufferevent_getfd(client->stream), evbuffer_pullup(output, -1),
             evbuffer_get_length(output), MSG_DONTWAIT | MSG_NOSIGNAL);
        client_free(client);
    }
    if (server->listener)
        evconnlistener_free(server->listener);
    if (server->turn)
        event_free(server->turn);
    free(server);
}
