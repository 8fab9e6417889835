#include "ctrl/lab/probe/packet_socket.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/if_packet.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/lab/emulator/netns.h"
#include "ctrl/lab/measure/stamp.h"
#include "ctrl/lab/os/system.h"

enum {
    BUFFER_BYTES = 4 << 20,
    SNAP_SIZE = 1600,
    BATCH = 32,
    MOST_BATCHES = 64, /* in one call, so that a storm cannot hold the caller */
};

static int open_socket(struct packet_socket *sock, uint32_t netns, struct error *error)
{
    const int bytes = BUFFER_BYTES, on = 1;

    sock->fd = netns_socket(netns, AF_PACKET, SOCK_RAW | SOCK_NONBLOCK, error);
    if (sock->fd < 0)
        return sock->fd;
    if (setsockopt(sock->fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes)))
        setsockopt(sock->fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof(bytes));
    if (setsockopt(sock->fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof(on)))
        return FAIL_ERRNO(error, "cannot have frames timestamped");
    return 0;
}

static int bind_to(const struct packet_socket *sock, int ifindex, uint16_t protocol)
{
    const struct sockaddr_ll address = {AF_PACKET, htons(protocol), .sll_ifindex = ifindex};

    return bind(sock->fd, (const struct sockaddr *)&address, sizeof(address));
}

int packet_socket_open(struct packet_socket *sock, uint32_t router, const char *interface,
                       struct error *error)
{
    *sock = (struct packet_socket){0};
    snprintf(sock->interface, sizeof(sock->interface), "%s", interface);
    if (open_socket(sock, router, error))
        return -EIO;
    packet_socket_rebind(sock);
    return 0;
}

int packet_socket_open_cables(struct packet_socket *sock, enum cable_filter wanted,
                              struct error *error)
{
    const bool traces = wanted == FILTER_TRACES;
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PKTTYPE),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, traces ? 0 : 6, traces ? 6 : 0),
        BPF_STMT(BPF_LD | BPF_W | BPF_LEN, 0),
        BPF_STMT(BPF_ALU | BPF_SUB | BPF_K, STAMP_SIZE),
        BPF_STMT(BPF_MISC | BPF_TAX, 0),
        BPF_STMT(BPF_LD | BPF_W | BPF_IND, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, traces ? STAMP_TRACE : STAMP_NUMBERED, !traces, traces),
        BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    const struct sock_fprog program = {COUNT_OF(filter), filter};

    *sock = (struct packet_socket){0};
    if (open_socket(sock, NETNS_CABLES, error))
        return -EIO;
    if (setsockopt(sock->fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) ||
        bind_to(sock, 0, ETH_P_ALL))
        return FAIL_ERRNO(error, "cannot listen on the cables");
    return 0;
}

static void *close_socket(void *context)
{
    struct packet_socket *sock = context;

    if (sock->fd >= 0)
        close(sock->fd);
    sock->fd = -1;
    return NULL;
}

void packet_sockets_close(struct packet_socket *sockets, uint32_t count)
{
    pthread_t helper;
    const bool helped = count > 1 && pthread_create(&helper, NULL, close_socket, sockets) == 0;

    if (count > 1)
        packet_sockets_close(sockets + 1, count - 1);
    if (helped)
        pthread_join(helper, NULL);
    else if (count)
        close_socket(sockets);
}

void packet_socket_rebind(struct packet_socket *sock)
{
    struct ifreq request = {0};

    memcpy(request.ifr_name, sock->interface, IFNAMSIZ);
    if (ioctl(sock->fd, SIOCGIFINDEX, &request) == 0 && request.ifr_ifindex != sock->ifindex &&
        bind_to(sock, request.ifr_ifindex, STAMP_ETHERTYPE) == 0)
        sock->ifindex = request.ifr_ifindex;
}

void packet_socket_send(const struct packet_socket *sock, const uint8_t *frame, size_t size)
{
    send(sock->fd, frame, size, 0);
}

struct receive_slot {
    uint8_t bytes[SNAP_SIZE];
    struct iovec vector;
    struct sockaddr_ll from;
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(struct timespec))];
};

static spn_time microseconds(struct timespec time)
{
    return (spn_time)time.tv_sec * SPN_SECOND + (spn_time)time.tv_nsec / 1000;
}

/* The kernel stamps frames by the wall clock. The reading is retaken if it was interrupted. */
static spn_time wall_clock_lead(void)
{
    struct timespec wall;
    spn_time before;

    do {
        before = clock_now();
        clock_gettime(CLOCK_REALTIME, &wall);
    } while (clock_now() - before > 20);
    return microseconds(wall) - before;
}

static int receive_batch(const struct packet_socket *sock, packet_fn *visit, void *context)
{
    struct receive_slot slots[BATCH];
    struct mmsghdr messages[BATCH];

    for (size_t i = 0; i < BATCH; i++) {
        struct receive_slot *slot = &slots[i];
        slot->vector = (struct iovec){slot->bytes, SNAP_SIZE};
        messages[i].msg_hdr = (struct msghdr){.msg_name = &slot->from,
                                              .msg_namelen = sizeof(slot->from),
                                              .msg_iov = &slot->vector,
                                              .msg_iovlen = 1,
                                              .msg_control = slot->control,
                                              .msg_controllen = sizeof(slot->control)};
    }

    const int count = recvmmsg(sock->fd, messages, BATCH, MSG_TRUNC, NULL);
    const spn_time lead = count > 0 ? wall_clock_lead() : 0;
    for (int i = 0; i < count; i++) {
        const struct cmsghdr *header = CMSG_FIRSTHDR(&messages[i].msg_hdr);
        const size_t size = messages[i].msg_len;
        struct timespec arrival;

        if (!header)
            continue;
        memcpy(&arrival, CMSG_DATA(header), sizeof(arrival));
        visit(context, &(struct packet){slots[i].bytes, MIN(size, SNAP_SIZE), size,
                                        slots[i].from.sll_ifindex, microseconds(arrival) - lead,
                                        microseconds(arrival)});
    }
    return count;
}

uint32_t packet_socket_receive(const struct packet_socket *sock, packet_fn *visit, void *context)
{
    struct tpacket_stats counts = {0};
    socklen_t size = sizeof(counts);

    for (int batch = 0; batch < MOST_BATCHES; batch++)
        if (receive_batch(sock, visit, context) < BATCH)
            break;
    getsockopt(sock->fd, SOL_PACKET, PACKET_STATISTICS, &counts, &size);
    return counts.tp_drops;
}
