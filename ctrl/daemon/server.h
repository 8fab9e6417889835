/*
 * A server of one request per connection that no client can stall, for the control socket and for
 * metrics. It never blocks, it bounds every buffer and the number of clients, and it serves one
 * request at a time, resting after each for as long as that took.
 */
#pragma once

#include <sys/socket.h>

#include "ctrl/daemon/log.h"

struct event_base;
struct server;
struct client;

enum {
    SERVER_MAX_CLIENTS = 64,
    SERVER_MAX_HELD = 48, /* so that there is always room for a short request */
    SERVER_MAX_REQUEST = 8192,
    SERVER_MAX_BACKLOG = 256 << 10, /* of bytes that a held client has not read */
    SERVER_MAX_UNSENT = 16 << 20,   /* of all answers together, before another is made */
};

struct service {
    void *context;
    struct log *log;
    const char *terminator; /* what ends a request */
    /* Must finish or hold the client. `request` is NULL if it was too long. */
    void (*serve)(void *context, struct client *client, const char *request, size_t size);
    /* A held client has hung up, and is freed after this call. */
    void (*left)(void *context, struct client *client);
};

/*
 * Clients can connect from then on, and are served once the loop runs. An IP address that the
 * machine does not have yet is logged, and is no failure.
 */
int server_open(struct server **result, struct event_base *loop, const struct sockaddr *address,
                socklen_t size, const struct service *service);
/* Listens on a new socket in place of the old, and keeps its clients. A failure changes nothing. */
int server_listen(struct server *server, const struct sockaddr *address, socklen_t size);
/* Sends what can still be sent at once. Takes NULL. */
void server_close(struct server *server);

/* Queues text. Returns false, having queued nothing, if the client is too far behind or memory ran
 * out. */
bool client_send(struct client *client, const char *format, ...) PRINTF_LIKE(2);
/* Logs that memory ran out while this client was being served. */
void client_log_no_memory(const struct client *client);
/* Keeps the connection open past `serve`. Returns false if too many are held. */
bool client_hold(struct client *client);
/* Closes the connection once the queue is sent. The caller must forget the client. */
void client_finish(struct client *client);
