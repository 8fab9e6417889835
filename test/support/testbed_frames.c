/* The testbed's traffic. The encapsulation is spelled out here, to judge the product's by. */
#include "test/support/testbed.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "lib/wire/bytes.h"

enum {
    DATA_ETHERTYPE = 0x88b6,
    FENCES = 8,         /* more than a frame has hops to make */
    FENCE_LIMIT_S = 10, /* the datagram is lost if other traffic fills the core's backlog */
    MARK_SIZE = 8,
    IP_SIZE = 20,
    UDP_AND_VXLAN_SIZE = 16,
};

static struct raw_frame frame_to(struct testbed *bed, uint64_t destination, uint16_t ethertype)
{
    struct raw_frame frame = {.size = ETH_ZLEN};
    uint8_t *next = put_integer(frame.bytes, destination, ETH_ALEN);

    next = put_integer(next, 0x020000000001, ETH_ALEN);
    put_integer(next, ethertype, 2);
    put_integer(frame.bytes + frame.size - MARK_SIZE, UINT64_C(0x7e57) << 48 | ++bed->serial,
                MARK_SIZE);
    return frame;
}

struct raw_frame testbed_frame(struct testbed *bed)
{
    return frame_to(bed, 0xffffffffffff, DATA_ETHERTYPE);
}

static struct raw_frame lengthen(struct raw_frame frame, size_t size)
{
    memmove(frame.bytes + size - MARK_SIZE, frame.bytes + frame.size - MARK_SIZE, MARK_SIZE);
    frame.size = size;
    return frame;
}

struct raw_frame testbed_long_frame(struct testbed *bed, size_t size)
{
    return lengthen(testbed_frame(bed), size);
}

struct raw_frame testbed_control_frame(struct testbed *bed)
{
    return frame_to(bed, 0x0180c200000e, TESTBED_ETHERTYPE);
}

struct raw_frame testbed_claim(struct testbed *bed, spn_id router)
{
    struct raw_frame frame = lengthen(frame_to(bed, 0x0353504e0001, TESTBED_ETHERTYPE),
                                      SPN_CLAIM_VLAN_AT + sizeof(uint16_t) + MARK_SIZE);

    put_integer(frame.bytes + SPN_CLAIM_ID_AT, router, sizeof(router));
    return frame;
}

static uint16_t ip_checksum(const uint8_t *header)
{
    uint32_t sum = 0;

    for (struct reader reader = reader_of(header, IP_SIZE); reader.left;)
        sum += read_u16(&reader);
    return (uint16_t)(0xffff - sum % 0xffff);
}

struct raw_frame testbed_encapsulate(const struct raw_frame *inner, spn_id source)
{
    const size_t udp_size = UDP_AND_VXLAN_SIZE + inner->size;
    const struct {
        uint64_t value;
        size_t size;
    } fields[] = {
        {0x01005e0000fe, 6},
        {0x020000000002, 6},
        {ETH_P_IP, 2},
        {0x4500, 2},
        {IP_SIZE + udp_size, 2},
        {0, 4},
        {0x0111, 2},
        {0, 2},
        {source, 4},
        {0xe00000fe, 4},
        {50000, 2},
        {4789, 2},
        {udp_size, 2},
        {0, 2},
        {0x08000000, 4},
        {0x53504e00, 4},
    };
    struct raw_frame frame = {.size = ETH_HLEN + IP_SIZE + udp_size};
    uint8_t *next = frame.bytes;

    for (size_t i = 0; i < COUNT_OF(fields); i++)
        next = put_integer(next, fields[i].value, fields[i].size);
    memcpy(next, inner->bytes, inner->size);
    put_integer(frame.bytes + ETH_HLEN + 10, ip_checksum(frame.bytes + ETH_HLEN), 2);
    return frame;
}

/* Loopback shares its queue with the veths, so a datagram that is through was behind the frame. */
static void fence(void)
{
    struct sockaddr_in self = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof(self);
    const int udp = socket(AF_INET, SOCK_DGRAM, 0);
    const struct timeval limit = {.tv_sec = FENCE_LIMIT_S};
    char byte = 0;

    setsockopt(udp, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit));
    assert_return_code(bind(udp, (struct sockaddr *)&self, size), errno);
    assert_return_code(getsockname(udp, (struct sockaddr *)&self, &size), errno);
    for (int i = 0; i < FENCES; i++) {
        assert_int_equal(sendto(udp, &byte, 1, 0, (struct sockaddr *)&self, size), 1);
        assert_int_equal(recv(udp, &byte, 1, 0), 1);
    }
    close(udp);
}

/* A frame that cannot be sent shows by not arriving. */
void testbed_send(struct testbed *bed, const char *name, const struct raw_frame *frame)
{
    const struct sockaddr_ll to = {
        .sll_family = AF_PACKET,
        .sll_ifindex = (int)if_nametoindex(name),
        .sll_protocol = htons((uint16_t)(frame->bytes[12] << 8 | frame->bytes[13])),
    };

    sendto(bed->listener, frame->bytes, frame->size, MSG_DONTWAIT, (const struct sockaddr *)&to,
           sizeof(to));
    fence();
}

static uint64_t place_of(const struct testbed *bed, int index)
{
    char name[IFNAMSIZ];

    if (!if_indextoname(index, name))
        return 0;
    if (strcmp(name, bed->settings.interface) == 0)
        return AT(LOCAL);
    return strncmp(name, "far", 3) == 0 ? AT(strtoul(name + 3, NULL, 10)) : 0;
}

/* `mark` is MARK_SIZE bytes, and starts so far `from_end` of a frame. */
static uint64_t arrivals_of(struct testbed *bed, const uint8_t *mark, size_t from_end)
{
    uint8_t bytes[TESTBED_MAX_FRAME];
    uint64_t places = 0;

    fence();
    for (;;) {
        struct sockaddr_ll from = {0};
        const ssize_t size = recvfrom(bed->listener, bytes, sizeof(bytes), MSG_DONTWAIT,
                                      (struct sockaddr *)&from, &(socklen_t){sizeof(from)});
        if (size < 0)
            return places;
        if (from.sll_pkttype == PACKET_OUTGOING || size < ETH_ZLEN ||
            memcmp(bytes + size - from_end, mark, MARK_SIZE) != 0)
            continue;
        const uint64_t place = place_of(bed, from.sll_ifindex);
        assert_false(places & place);
        places |= place;
    }
}

uint64_t testbed_arrivals(struct testbed *bed, const struct raw_frame *frame)
{
    return arrivals_of(bed, frame->bytes + frame->size - MARK_SIZE, MARK_SIZE);
}

uint64_t testbed_announcements(struct testbed *bed, uint8_t host)
{
    const uint8_t source_and_type[MARK_SIZE] = {2, 0, 0, 0, 0, host, 0x80, 0x35};

    return arrivals_of(bed, source_and_type, ETH_ZLEN - ETH_ALEN);
}

uint64_t testbed_reach(struct testbed *bed, int from, spn_id source)
{
    struct raw_frame frame = testbed_frame(bed);
    char far[IFNAMSIZ];

    snprintf(far, sizeof(far), "far%d", from);
    if (from != LOCAL && bed->settings.forwarder != FORWARDER_BRIDGE)
        frame = testbed_encapsulate(&frame, source);
    testbed_send(bed, from == LOCAL ? bed->settings.interface : far, &frame);
    return testbed_arrivals(bed, &frame);
}
