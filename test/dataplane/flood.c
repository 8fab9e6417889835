/*
 * flood INTERFACE SECONDS [SOURCE]: sends small broadcasts as fast as it can, and prints how many.
 * With the id of a source router they are wrapped, as that router's forwarder would send them.
 */
#include <arpa/inet.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>

#include "ctrl/common/clock.h"
#include "dataplane/fastpath/frame.h"

enum {
    BATCH = 64,
};

struct flood_frame {
    struct encapsulation outer;
    struct ethhdr inner;
    uint8_t payload[ETH_ZLEN - ETH_HLEN];
} __attribute__((packed));

/* Past the qdisc, so that no packet socket on this side sees the frames. */
static int open_socket(const char *interface)
{
    const struct sockaddr_ll address = {.sll_family = AF_PACKET,
                                        .sll_ifindex = (int)if_nametoindex(interface)};
    const int fd = socket(AF_PACKET, SOCK_RAW, 0), on = 1;

    if (fd < 0 || !address.sll_ifindex ||
        bind(fd, (const struct sockaddr *)&address, sizeof(address)) < 0 ||
        setsockopt(fd, SOL_PACKET, PACKET_QDISC_BYPASS, &on, sizeof(on)) < 0)
        return -1;
    return fd;
}

static uint64_t flood(int fd, struct iovec frame, spn_time until)
{
    struct mmsghdr batch[BATCH];
    uint64_t sent = 0;

    for (size_t i = 0; i < BATCH; i++)
        batch[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &frame, .msg_iovlen = 1}};
    while (clock_now() < until) {
        const int count = sendmmsg(fd, batch, BATCH, 0);

        sent += MAX(count, 0);
    }
    return sent;
}

int main(int argc, char **argv)
{
    const struct ethhdr inner = {.h_dest = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff},
                                 .h_source = {0x02, 0, 0, 0, 0, 1},
                                 .h_proto = htons(ETH_P_802_EX1 + 1)};
    struct in_addr source = {0};

    if (argc < 3 || argc > 4 || (argc == 4 && inet_pton(AF_INET, argv[3], &source) != 1)) {
        fputs("usage: flood INTERFACE SECONDS [SOURCE]\n", stderr);
        return 2;
    }

    const int fd = open_socket(argv[1]);
    if (fd < 0) {
        perror(argv[1]);
        return 1;
    }

    struct flood_frame frame = {frame_header(ntohl(source.s_addr), &inner, ETH_ZLEN), inner, {0}};
    const size_t skipped = argc == 4 ? 0 : sizeof(frame.outer);
    const struct iovec bytes = {(uint8_t *)&frame + skipped, sizeof(frame) - skipped};
    const spn_time until = clock_now() + strtoul(argv[2], NULL, 10) * SPN_SECOND;

    printf("%" PRIu64 "\n", flood(fd, bytes, until));
    return 0;
}
