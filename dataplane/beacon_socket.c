#include "dataplane/beacon_socket.h"

#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "dataplane/base/blocking.h"
#include "dataplane/base/rarp.h"

enum {
    BURST = 32,
    MAX_BURSTS = 16,        /* five seconds of beacons */
    BUFFER_BYTES = 1 << 19, /* about as many, at what the kernel charges for each */
};

struct beacon_socket {
    int descriptor;
    int index; /* of the interface that it is bound to */
    struct spn_interface interface;
    uint64_t drops;
};

/*
 * Passes UDP to the beacons' address and port, if its IPv4 header has no options. Its DSCP is not
 * looked at, since a switch or a firewall on the way may have set it.
 */
static int attach_filter(int descriptor)
{
    static const uint8_t group[SPN_MAC_SIZE] = {SPN_BEACON_MAC};
    const uint32_t group_end = (uint32_t)group[2] << 24 | group[3] << 16 | group[4] << 8 | group[5];
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 2),
        BPF_JUMP(BPF_JMP | BPF_JEQ, group_end, 0, 8),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, ETH_HLEN - 2),
        BPF_STMT(BPF_ALU | BPF_RSH, 8),
        BPF_JUMP(BPF_JMP | BPF_JEQ, ETH_P_IP << 8 | 0x45, 0, 5),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, ETH_HLEN + 9),
        BPF_JUMP(BPF_JMP | BPF_JEQ, IPPROTO_UDP, 0, 3),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, ETH_HLEN + 22),
        BPF_JUMP(BPF_JMP | BPF_JEQ, SPN_BEACON_UDP_PORT, 0, 1),
        BPF_STMT(BPF_RET, SPN_MAX_BEACON),
        BPF_STMT(BPF_RET, 0),
    };
    const struct sock_fprog program = {COUNT_OF(code), code};

    return setsockopt(descriptor, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program));
}

int beacon_socket_open(struct runtime *runtime, struct error *error)
{
    const int on = 1, room = BUFFER_BYTES / 2; /* which the kernel doubles */

    if (!runtime->listener.beacon)
        return 0;
    runtime->beacons = calloc(1, sizeof(*runtime->beacons));
    if (!runtime->beacons)
        return FAIL(error, ENOMEM, "out of memory");

    /* With protocol 0 it hears nothing until it is bound. */
    const int descriptor = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    runtime->beacons->descriptor = descriptor;
    if (descriptor < 0 || attach_filter(descriptor) < 0 ||
        setsockopt(descriptor, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof(on)) < 0)
        return FAIL(error, errno, "cannot open a packet socket for beacons: %s%s", strerror(errno),
                    errno == EPERM ? "; it needs CAP_NET_RAW" : "");
    /* In a user namespace this is refused, and the usual room has to do. */
    setsockopt(descriptor, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof(room));
    return 0;
}

void beacon_socket_close(struct runtime *runtime)
{
    if (runtime->beacons && runtime->beacons->descriptor >= 0)
        close(runtime->beacons->descriptor);
    free(runtime->beacons);
    runtime->beacons = NULL;
}

/* Only a socket for every protocol hears an interface that somebody has put in a bridge. */
static int bind_to(struct beacon_socket *beacons, int index)
{
    const struct sockaddr_ll address = {
        .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = index};

    blocking_begin("the socket for beacons");
    const int result = bind(beacons->descriptor, (const void *)&address, sizeof(address));
    blocking_end();
    return result;
}

static void follow(const struct runtime *runtime, const struct netdev *netdev)
{
    struct beacon_socket *beacons = runtime->beacons;
    const bool exists = !netdev->deleted && strcmp(netdev->name, runtime->settings.interface) == 0;

    if (!exists || netdev->index != beacons->index)
        beacons->index = exists && bind_to(beacons, netdev->index) == 0 ? netdev->index : 0;

    struct spn_interface interface = {.up = beacons->index && netdev->up &&
                                            !runtime->outside_native_vlan};
    memcpy(interface.mac, netdev->mac, sizeof(interface.mac));
    if (memcmp(&interface, &beacons->interface, sizeof(interface)) == 0)
        return;
    beacons->interface = interface;
    runtime->listener.interface(runtime->listener.context, &interface);
}

int beacon_socket_reconcile(const struct runtime *runtime, struct error *error)
{
    struct netdev netdev;

    if (!runtime->beacons)
        return 0;

    const int result = netdev_get(runtime->netlink, runtime->settings.interface, &netdev, error);
    if (!result)
        follow(runtime, &netdev);
    return result;
}

void beacon_socket_on_event(const struct runtime *runtime, const struct netdev *netdev)
{
    if (runtime->beacons && (netdev->index == runtime->beacons->index ||
                             strcmp(netdev->name, runtime->settings.interface) == 0))
        follow(runtime, netdev);
}

void beacon_socket_send(const struct runtime *runtime, const uint8_t *frame, size_t size)
{
    if (runtime->beacons && runtime->beacons->index)
        send(runtime->beacons->descriptor, frame, size, 0);
}

void beacon_socket_announce(const struct runtime *runtime)
{
    if (!runtime->beacons)
        return;

    const struct rarp_frame frame = rarp_frame_of(runtime->beacons->interface.mac, 0);
    beacon_socket_send(runtime, frame.bytes, sizeof(frame.bytes));
}

void beacon_socket_read(const struct runtime *runtime)
{
    uint8_t frames[BURST][SPN_MAX_BEACON];
    struct iovec parts[BURST];
    struct mmsghdr messages[BURST];
    int count = runtime->beacons ? BURST : 0;

    for (size_t i = 0; i < BURST; i++) {
        parts[i] = (struct iovec){frames[i], sizeof(frames[i])};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
    }
    for (int bursts = 0; count == BURST && bursts < MAX_BURSTS; bursts++) {
        count = recvmmsg(runtime->beacons->descriptor, messages, BURST, 0, NULL);
        for (int i = 0; i < count; i++)
            runtime->listener.beacon(runtime->listener.context, frames[i], messages[i].msg_len);
    }
}

uint64_t beacon_socket_drops(const struct runtime *runtime)
{
    struct beacon_socket *beacons = runtime->beacons;
    struct tpacket_stats since_last = {0};

    if (!beacons)
        return 0;
    getsockopt(beacons->descriptor, SOL_PACKET, PACKET_STATISTICS, &since_last,
               &(socklen_t){sizeof(since_last)});
    return beacons->drops += since_last.tp_drops;
}
