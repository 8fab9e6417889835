#include "ctrl/lab/probe/packet_socket.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/if_packet.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/lab/emulator/netns.h"
#include "ctrl/lab/os/system.h"
#include "ctrl/lab/probe/stamp.h"

enum {
    BUFFER_BYTES = 4 << 20,
    SNAP_SIZE = 1600,
    BATCH = 32,
    MOST_BATCHES = 64, /* in one drain, so that a storm cannot hold the caller */
};

static int open_socket(struct tap *tap, uint32_t site, struct error *error)
{
    const int bytes = BUFFER_BYTES, on = 1;

    tap->fd = site_socket(site, AF_PACKET, SOCK_RAW | SOCK_NONBLOCK, error);
    if (tap->fd < 0)
        return tap->fd;
    if (setsockopt(tap->fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes)))
        setsockopt(tap->fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof(bytes));
    if (setsockopt(tap->fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof(on)))
        return FAIL_ERRNO(error, "cannot have frames timestamped");
    return 0;
}

static int bind_to(const struct tap *tap, int ifindex, uint16_t protocol)
{
    const struct sockaddr_ll address = {AF_PACKET, htons(protocol), .sll_ifindex = ifindex};

    return bind(tap->fd, (const struct sockaddr *)&address, sizeof(address));
}

int tap_open(struct tap *tap, uint32_t router, const char *interface, struct error *error)
{
    *tap = (struct tap){0};
    snprintf(tap->interface, sizeof(tap->interface), "%s", interface);
    if (open_socket(tap, router, error))
        return -EIO;
    tap_rebind(tap);
    return 0;
}

int tap_open_cables(struct tap *tap, enum tap_choice choice, struct error *error)
{
    const bool traces = choice == TAP_TRACES_PASSED;
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PKTTYPE),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, traces ? 0 : 6, traces ? 6 : 0),
        BPF_STMT(BPF_LD | BPF_W | BPF_LEN, 0),
        BPF_STMT(BPF_ALU | BPF_SUB | BPF_K, STAMP_SIZE),
        BPF_STMT(BPF_MISC | BPF_TAX, 0),
        BPF_STMT(BPF_LD | BPF_W | BPF_IND, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, traces ? STAMP_TRACE : STAMP_STREAM, !traces, traces),
        BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    const struct sock_fprog program = {COUNT_OF(filter), filter};

    *tap = (struct tap){0};
    if (open_socket(tap, SITE_CABLES, error))
        return -EIO;
    if (setsockopt(tap->fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) ||
        bind_to(tap, 0, ETH_P_ALL))
        return FAIL_ERRNO(error, "cannot listen on the cables");
    return 0;
}

static void *close_tap(void *context)
{
    struct tap *tap = context;

    if (tap->fd >= 0)
        close(tap->fd);
    tap->fd = -1;
    return NULL;
}

void taps_close(struct tap *taps, uint32_t count)
{
    pthread_t helper;
    const bool helped = count > 1 && pthread_create(&helper, NULL, close_tap, taps) == 0;

    if (count > 1)
        taps_close(taps + 1, count - 1);
    if (helped)
        pthread_join(helper, NULL);
    else if (count)
        close_tap(taps);
}

void tap_rebind(struct tap *tap)
{
    struct ifreq request = {0};

    memcpy(request.ifr_name, tap->interface, IFNAMSIZ);
    if (ioctl(tap->fd, SIOCGIFINDEX, &request) == 0 && request.ifr_ifindex != tap->ifindex &&
        bind_to(tap, request.ifr_ifindex, STAMP_ETHERTYPE) == 0)
        tap->ifindex = request.ifr_ifindex;
}

void tap_send(const struct tap *tap, const uint8_t *frame, size_t size)
{
    send(tap->fd, frame, size, 0);
}

struct slot {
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

static int drain_batch(const struct tap *tap, tap_visit_fn *visit, void *context)
{
    struct slot slots[BATCH];
    struct mmsghdr messages[BATCH];

    for (size_t i = 0; i < BATCH; i++) {
        struct slot *slot = &slots[i];
        slot->vector = (struct iovec){slot->bytes, SNAP_SIZE};
        messages[i].msg_hdr = (struct msghdr){&slot->from,
                                              sizeof(slot->from),
                                              &slot->vector,
                                              1,
                                              slot->control,
                                              sizeof(slot->control),
                                              0};
    }

    const int count = recvmmsg(tap->fd, messages, BATCH, MSG_TRUNC, NULL);
    const spn_time lead = count > 0 ? wall_clock_lead() : 0;
    for (int i = 0; i < count; i++) {
        const struct cmsghdr *header = CMSG_FIRSTHDR(&messages[i].msg_hdr);
        const size_t size = messages[i].msg_len;
        struct timespec arrival;

        if (!header)
            continue;
        memcpy(&arrival, CMSG_DATA(header), sizeof(arrival));
        visit(context, &(struct tap_frame){slots[i].bytes, MIN(size, SNAP_SIZE), size,
                                           slots[i].from.sll_ifindex, microseconds(arrival) - lead,
                                           microseconds(arrival)});
    }
    return count;
}

uint32_t tap_drain(const struct tap *tap, tap_visit_fn *visit, void *context)
{
    struct tpacket_stats counts = {0};
    socklen_t size = sizeof(counts);

    for (int batch = 0; batch < MOST_BATCHES; batch++)
        if (drain_batch(tap, visit, context) < BATCH)
            break;
    getsockopt(tap->fd, SOL_PACKET, PACKET_STATISTICS, &counts, &size);
    return counts.tp_drops;
}
