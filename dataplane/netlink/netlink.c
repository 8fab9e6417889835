#include "dataplane/netlink/netlink.h"

#include <netlink/netlink.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/blocking.h"

enum {
    REQUEST_SIZE = 4096, /* the largest is a filter with 32 actions, of under 3000 bytes */
    BATCH_SIZE = 32768,
    DATAGRAM_SIZE = 32768, /* the kernel fills no more of a dump at a time */
    DUMP_ATTEMPTS = 20,
};

struct netlink {
    struct nl_sock *socket;
    int protocol;
    struct nl_msg *request; /* the last one queued, while `composing` */
    bool composing;
    size_t batched;
    int failure; /* the first since the last commit */
    struct error cause;
    _Alignas(struct nlmsghdr) uint8_t batch[BATCH_SIZE];
    _Alignas(struct nlmsghdr) uint8_t datagram[DATAGRAM_SIZE];
};

/* The replies to one query, end to end. */
struct netlink_replies {
    uint8_t *bytes;
    size_t size;
    bool interrupted;
};

/* Ends whatever is under way on the socket. The sender's number stays the same. */
static int reconnect(struct netlink *netlink)
{
    const int on = 1;

    nl_close(netlink->socket);
    const int result = nl_connect(netlink->socket, netlink->protocol);
    if (result < 0)
        return result;
    /* Refusals then give a reason in words, and do not quote the request. */
    setsockopt(netlink_descriptor(netlink), SOL_NETLINK, NETLINK_EXT_ACK, &on, sizeof(on));
    setsockopt(netlink_descriptor(netlink), SOL_NETLINK, NETLINK_CAP_ACK, &on, sizeof(on));
    return 0;
}

int netlink_open(struct netlink **opened, struct error *error)
{
    return netlink_open_for(opened, NETLINK_ROUTE, error);
}

int netlink_open_for(struct netlink **opened, int protocol, struct error *error)
{
    struct netlink *netlink = calloc(1, sizeof(*netlink));

    if (!netlink)
        return FAIL(error, ENOMEM, "out of memory");
    netlink->protocol = protocol;
    netlink->socket = nl_socket_alloc();
    netlink->request = nlmsg_alloc_size(REQUEST_SIZE);
    const int result = netlink->socket && netlink->request ? reconnect(netlink) : -NLE_NOMEM;
    if (result < 0) {
        netlink_close(netlink);
        return FAIL(error, result == -NLE_PROTO_MISMATCH ? EPROTONOSUPPORT : EIO,
                    "cannot open a netlink socket: %s", nl_geterror(result));
    }
    *opened = netlink;
    return 0;
}

void netlink_close(struct netlink *netlink)
{
    if (!netlink)
        return;
    nlmsg_free(netlink->request);
    nl_socket_free(netlink->socket);
    free(netlink);
}

uint32_t netlink_sender(const struct netlink *netlink)
{
    return nl_socket_get_local_port(netlink->socket);
}

int netlink_descriptor(const struct netlink *netlink)
{
    return nl_socket_get_fd(netlink->socket);
}

static void note_failure(struct netlink *netlink, int code, const char *reason)
{
    if (netlink->failure)
        return;
    netlink->failure = reason ? FAIL(&netlink->cause, code, "%s (%s)", strerror(code), reason)
                              : FAIL(&netlink->cause, code, "%s", strerror(code));
}

static int take_failure(struct netlink *netlink, struct error *error)
{
    const int failure = netlink->failure;

    if (failure)
        *error = netlink->cause;
    netlink->failure = 0;
    return failure;
}

/* A refusal and the end of a dump both begin with an errno, which may be 0. */
static void read_status(struct netlink *netlink, struct nlmsghdr *message)
{
    const int size = message->nlmsg_type == NLMSG_ERROR ? sizeof(struct nlmsgerr) : sizeof(int);
    const int code = -*(const int *)nlmsg_data(message);
    const struct nlattr *reason = message->nlmsg_flags & NLM_F_ACK_TLVS
                                      ? nlmsg_find_attr(message, size, NLMSGERR_ATTR_MSG)
                                      : NULL;
    if (code)
        note_failure(netlink, code, reason ? nla_get_string(reason) : NULL);
}

static void keep_reply(struct netlink *netlink, const struct nlmsghdr *message,
                       struct netlink_replies *replies)
{
    const size_t size = NLMSG_ALIGN(message->nlmsg_len);
    uint8_t *bytes = realloc(replies->bytes, replies->size + size);

    if (!bytes) {
        note_failure(netlink, ENOMEM, NULL);
        return;
    }
    memcpy(bytes + replies->size, message, message->nlmsg_len);
    replies->bytes = bytes;
    replies->size += size;
}

static void read_datagram(struct netlink *netlink, int size, struct netlink_replies *replies)
{
    struct nlmsghdr *message = (struct nlmsghdr *)netlink->datagram;

    for (int left = size; nlmsg_ok(message, left); message = nlmsg_next(message, &left)) {
        if (replies && message->nlmsg_flags & NLM_F_DUMP_INTR)
            replies->interrupted = true;
        if (message->nlmsg_type == NLMSG_ERROR || message->nlmsg_type == NLMSG_DONE)
            read_status(netlink, message);
        else if (replies)
            keep_reply(netlink, message, replies);
    }
}

/* Returns 0 once the socket is empty, or the errno that got in the way. */
static int drain(struct netlink *netlink, struct netlink_replies *replies)
{
    for (;;) {
        const ssize_t size = recv(netlink_descriptor(netlink), netlink->datagram, DATAGRAM_SIZE,
                                  MSG_DONTWAIT | MSG_TRUNC);
        if (size < 0)
            return errno == EAGAIN ? 0 : errno;
        if (size > DATAGRAM_SIZE)
            return EMSGSIZE;
        read_datagram(netlink, (int)size, replies);
    }
}

/*
 * A failure to read may leave replies waiting, or a dump that the kernel resumes later and that
 * blocks all others until then. Only a new socket is sure to be rid of both.
 */
static void transmit(struct netlink *netlink, void *bytes, size_t size,
                     struct netlink_replies *replies)
{
    if (netlink_descriptor(netlink) < 0 && reconnect(netlink) < 0) {
        note_failure(netlink, ENOTCONN, "cannot open a netlink socket");
        return;
    }
    blocking_begin("the kernel's netlink"); /* reading a dump takes its lock too */
    if (nl_sendto(netlink->socket, bytes, size) < 0)
        note_failure(netlink, errno, NULL);

    const int code = drain(netlink, replies);
    blocking_end();
    if (code) {
        note_failure(netlink, code, NULL);
        reconnect(netlink);
    }
}

static void send_batch(struct netlink *netlink)
{
    if (netlink->batched)
        transmit(netlink, netlink->batch, netlink->batched, NULL);
    netlink->batched = 0;
}

static void finish_request(struct netlink *netlink)
{
    const struct nlmsghdr *request = nlmsg_hdr(netlink->request);

    if (!netlink->composing)
        return;
    if (netlink->batched + request->nlmsg_len > BATCH_SIZE)
        send_batch(netlink);
    memcpy(netlink->batch + netlink->batched, request, request->nlmsg_len);
    netlink->batched += NLMSG_ALIGN(request->nlmsg_len);
    netlink->composing = false;
}

struct nl_msg *netlink_queue(struct netlink *netlink, uint16_t type, uint16_t flags,
                             const void *header, size_t header_size)
{
    finish_request(netlink);
    *nlmsg_hdr(netlink->request) = (struct nlmsghdr){
        .nlmsg_len = NLMSG_HDRLEN,
        .nlmsg_type = type,
        .nlmsg_flags = NLM_F_REQUEST | flags,
    };
    memcpy(nlmsg_reserve(netlink->request, header_size, NLMSG_ALIGNTO), header, header_size);
    netlink->composing = true;
    return netlink->request;
}

int netlink_commit(struct netlink *netlink, struct error *error)
{
    finish_request(netlink);
    send_batch(netlink);
    return take_failure(netlink, error);
}

int netlink_commit_unless(struct netlink *netlink, int harmless, struct error *error)
{
    struct error cause;
    const int result = netlink_commit(netlink, &cause);

    if (!result || result == -harmless)
        return 0;
    *error = cause;
    return result;
}

static int collect_replies(struct netlink *netlink, struct netlink_replies *replies,
                           struct error *error)
{
    struct nlmsghdr *query = nlmsg_hdr(netlink->request);

    netlink->composing = false;
    for (int attempt = 0; attempt < DUMP_ATTEMPTS; attempt++) {
        replies->size = 0;
        replies->interrupted = false;
        transmit(netlink, query, query->nlmsg_len, replies);
        if (netlink->failure || !replies->interrupted)
            return take_failure(netlink, error);
    }
    return FAIL(error, EAGAIN, "the kernel's state kept changing while it was read");
}

int netlink_query(struct netlink *netlink, netlink_reply_fn *visit, void *context,
                  struct error *error)
{
    struct netlink_replies replies = {0};
    int result = collect_replies(netlink, &replies, error);

    for (size_t at = 0; !result && at < replies.size;) {
        struct nlmsghdr *reply = (struct nlmsghdr *)(replies.bytes + at);
        result = visit(context, reply, error);
        at += NLMSG_ALIGN(reply->nlmsg_len);
    }
    free(replies.bytes);
    return result;
}
