/* Packet sockets in the lab's namespaces. Frames come with the kernel's time of arrival. */
#pragma once

#include <net/if.h>

#include "lib/graph/graph.h"

struct packet_socket {
    int fd;
    int ifindex; /* 0 on the cables, and while the interface is missing */
    char interface[IFNAMSIZ];
};

struct packet {
    const uint8_t *bytes;
    size_t size, wire_size; /* they differ if only its start was kept */
    int ifindex;
    spn_time time, wall_time; /* on the clock of clock_now, and since 1970 */
};

typedef void packet_fn(void *context, const struct packet *frame);

enum cable_filter {
    FILTER_TRACES,           /* traces, as they leave a cable */
    FILTER_ALL_BUT_NUMBERED, /* all but the numbered broadcasts, as they enter a cable */
};

/* For the probe's broadcasts on an interface of a router, which need not exist yet. */
int packet_socket_open(struct packet_socket *sock, uint32_t router, const char *interface,
                       struct error *error);
/* For frames on all the cables. */
int packet_socket_open_cables(struct packet_socket *sock, enum cable_filter wanted,
                              struct error *error);
/* Closing one blocks for an RCU grace period, so this closes them in parallel threads. */
void packet_sockets_close(struct packet_socket *sockets, uint32_t count);

/* Binds again if the interface has appeared or was recreated. */
void packet_socket_rebind(struct packet_socket *sock);
/* A frame that the interface does not take is lost, as any of a host's would be. */
void packet_socket_send(const struct packet_socket *sock, const uint8_t *frame, size_t size);
/* Hands over waiting frames, up to a bound. Returns how many were dropped since the last call. */
uint32_t packet_socket_receive(const struct packet_socket *sock, packet_fn *visit, void *context);
