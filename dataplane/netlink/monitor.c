#include "dataplane/netlink/monitor.h"

#include <netinet/in.h>
#include <netlink/netlink.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/netlink/filter.h"

enum {
    SOCKET_BUFFER = 2 << 20, /* in a user namespace, as much of it as net.core.rmem_max allows */
    DATAGRAM_SIZE = 32768,
    MAX_DATAGRAMS = 4096, /* at a time, so that a storm of events cannot hold up the hellos */
};

struct monitor {
    struct nl_sock *socket;
    bool overflowed;
    _Alignas(struct nlmsghdr) uint8_t datagram[DATAGRAM_SIZE];
};

/*
 * Keeps from waking us: the echo of each filter that we write, a routing daemon's churn, and a
 * bridge's RTM_DELLINK for a port that leaves it, which does not mean that the interface is gone.
 */
static int drop_noise(int descriptor, uint32_t own_sender)
{
    struct sock_filter program[] = {
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_type)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, htons(RTM_NEWLINK), 9, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ, htons(RTM_DELLINK), 4, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ, htons(RTM_DELROUTE), 5, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ, htons(RTM_NEWROUTE), 7, 0),
        /* Anything else */
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_pid)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, htonl(own_sender), 5, 4),
        /* A deleted link */
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, NLMSG_HDRLEN + offsetof(struct ifinfomsg, ifi_family)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, AF_UNSPEC, 2, 3),
        /* A deleted route */
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, NLMSG_HDRLEN + offsetof(struct rtmsg, rtm_table)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, OWN_ROUTING_TABLE, 0, 1),
        BPF_STMT(BPF_RET, UINT32_MAX), /* keep */
        BPF_STMT(BPF_RET, 0),          /* drop */
    };
    const struct sock_fprog filter = {.len = COUNT_OF(program), .filter = program};

    if (setsockopt(descriptor, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) < 0)
        return -nl_syserr2nlerr(errno);
    return 0;
}

static int subscribe(struct nl_sock *socket, const struct netlink *own)
{
    int result = socket ? nl_connect(socket, NETLINK_ROUTE) : -NLE_NOMEM;

    if (!result)
        result = nl_socket_set_buffer_size(socket, SOCKET_BUFFER, 0);
    if (!result)
        setsockopt(nl_socket_get_fd(socket), SOL_SOCKET, SO_RCVBUFFORCE, &(int){SOCKET_BUFFER},
                   sizeof(int));
    if (!result)
        result = drop_noise(nl_socket_get_fd(socket), netlink_sender(own));
    if (!result)
        result = nl_socket_add_memberships(socket, RTNLGRP_LINK, RTNLGRP_TC, RTNLGRP_IPV4_IFADDR,
                                           RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV4_RULE, RTNLGRP_NONE);
    return result;
}

int monitor_open(struct monitor **opened, const struct netlink *own, struct error *error)
{
    struct monitor *monitor = calloc(1, sizeof(*monitor));

    if (!monitor)
        return FAIL(error, ENOMEM, "out of memory");
    monitor->socket = nl_socket_alloc();
    const int result = subscribe(monitor->socket, own);
    if (result) {
        monitor_close(monitor);
        return FAIL(error, EIO, "cannot follow link events: %s", nl_geterror(result));
    }
    *opened = monitor;
    return 0;
}

void monitor_close(struct monitor *monitor)
{
    if (monitor)
        nl_socket_free(monitor->socket);
    free(monitor);
}

int monitor_descriptor(const struct monitor *monitor)
{
    return nl_socket_get_fd(monitor->socket);
}

/* Errs on the side of yes. */
static bool may_affect_our_state(const struct nlmsghdr *message)
{
    const struct tcmsg *tc = nlmsg_data(message);

    switch (message->nlmsg_type) {
    case RTM_NEWTFILTER:
    case RTM_DELTFILTER: {
        const uint32_t priority = tc->tcm_info >> 16;
        return !priority || (priority >= PRIORITY_FIRST && priority <= PRIORITY_LAST);
    }
    case RTM_DELQDISC:
        return tc->tcm_parent == TC_H_CLSACT;
    case RTM_DELADDR:
        return ((const struct ifaddrmsg *)nlmsg_data(message))->ifa_scope == RT_SCOPE_HOST;
    case RTM_NEWACTION:
    case RTM_DELCHAIN:
    case RTM_DELROUTE:
    case RTM_DELRULE:
        return true;
    default:
        return false;
    }
}

static void dispatch_link(struct nlmsghdr *message, const struct monitor_listener *listener)
{
    const struct ifinfomsg *header = nlmsg_data(message);

    if (header->ifi_family == AF_UNSPEC) {
        const struct netdev netdev = netdev_parse(message);
        if (netdev.index)
            listener->netdev(listener->context, &netdev);
    } else if (header->ifi_family == AF_BRIDGE && listener->bridge_port) {
        struct bridge_port port;
        bridge_port_parse(&port, message);
        listener->bridge_port(listener->context, &port);
    }
}

static void dispatch(struct nlmsghdr *message, const struct monitor_listener *listener)
{
    if (message->nlmsg_type == RTM_NEWLINK || message->nlmsg_type == RTM_DELLINK) {
        dispatch_link(message, listener);
    } else if (may_affect_our_state(message)) {
        listener->external_change(listener->context);
    }
}

/* Returns whether there may be more. */
static bool read_datagram(struct monitor *monitor, const struct monitor_listener *listener)
{
    const ssize_t size = recv(monitor_descriptor(monitor), monitor->datagram, DATAGRAM_SIZE,
                              MSG_DONTWAIT | MSG_TRUNC);
    struct nlmsghdr *message = (struct nlmsghdr *)monitor->datagram;

    if (size < 0 && errno != ENOBUFS)
        return false;
    if (size < 0 || size > DATAGRAM_SIZE) {
        monitor->overflowed = true;
        return true;
    }
    for (int left = (int)size; nlmsg_ok(message, left); message = nlmsg_next(message, &left))
        dispatch(message, listener);
    return true;
}

void monitor_read(struct monitor *monitor, const struct monitor_listener *listener)
{
    for (int i = 0; i < MAX_DATAGRAMS && read_datagram(monitor, listener); i++)
        continue;
    if (monitor->overflowed)
        listener->overflowed(listener->context);
    monitor->overflowed = false;
}
