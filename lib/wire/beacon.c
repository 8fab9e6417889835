#include "lib/wire/beacon.h"

enum {
    ETHERTYPE_IPV4 = 0x0800,
    IPV4_NO_OPTIONS = 0x45,
    IPV4_HEADER_SIZE = 20,
    IPV4_CHECKSUM_AT = 10,
    IPV4_DONT_FRAGMENT = 0x4000,
    PROTOCOL_UDP = 17,
    UDP_HEADER_SIZE = 8,
    BEACON_SIGNED = 1,
};

#define BEACON_GROUP UINT32_C(0xe00000fe)
/* "SPNB". No control frame begins so, and the signature of one cannot pass for the other's. */
#define BEACON_MAGIC UINT32_C(0x53504e42)

static uint16_t ipv4_checksum(const uint8_t *header)
{
    uint32_t sum = 0;

    for (struct reader words = reader_of(header, IPV4_HEADER_SIZE); words.left;)
        sum += read_u16(&words);
    sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t) ~(sum + (sum >> 16));
}

static uint8_t *put_ipv4(uint8_t *header, spn_id source, size_t udp_size)
{
    uint8_t *next = put_integer(header, IPV4_NO_OPTIONS << 8, 2);

    next = put_integer(next, IPV4_HEADER_SIZE + udp_size, 2);
    next = put_integer(next, IPV4_DONT_FRAGMENT, 4);
    next = put_integer(next, 1, 1); /* time to live */
    next = put_integer(next, PROTOCOL_UDP, 1);
    next = put_integer(next, 0, 2);
    next = put_integer(next, source, 4);
    next = put_integer(next, BEACON_GROUP, 4);
    put_integer(header + IPV4_CHECKSUM_AT, ipv4_checksum(header), 2);
    return next;
}

static uint8_t *put_udp(uint8_t *next, size_t size)
{
    next = put_integer(next, SPN_BEACON_UDP_PORT, 2);
    next = put_integer(next, SPN_BEACON_UDP_PORT, 2);
    next = put_integer(next, size, 2);
    return put_integer(next, 0, 2); /* no checksum */
}

size_t beacon_write(const struct beacon *beacon, const uint8_t mac[SPN_MAC_SIZE],
                    uint8_t bytes[SPN_MAX_BEACON])
{
    static const uint8_t group[SPN_MAC_SIZE] = {SPN_BEACON_MAC};
    const size_t size = BEACON_SIGNATURE_AT + (beacon->is_signed ? FRAME_SIGNATURE_SIZE : 0);
    const size_t udp_size = size - FRAME_ETHERNET_SIZE - IPV4_HEADER_SIZE;
    uint8_t *next = mempcpy(mempcpy(bytes, group, SPN_MAC_SIZE), mac, SPN_MAC_SIZE);

    next = put_integer(next, ETHERTYPE_IPV4, 2);
    next = put_ipv4(next, spn_node_id(beacon->node), udp_size);
    next = put_udp(next, udp_size);
    next = put_integer(next, BEACON_MAGIC, 4);
    next = put_integer(next, beacon->is_signed ? BEACON_SIGNED : 0, 1);
    next = put_integer(next, beacon->node, 8);
    put_integer(next, beacon->number, 8);
    return size;
}

/* The headers only got the frame here. All that counts is in the payload, which is signed. */
bool beacon_read(const uint8_t *bytes, size_t size, struct beacon *beacon)
{
    struct reader frame = reader_of(bytes, size);

    read_part(&frame, BEACON_COVERED_AT);
    beacon->covered = read_part(&frame, BEACON_COVERED_SIZE);

    struct reader payload = beacon->covered;
    const uint32_t magic = read_u32(&payload);
    beacon->is_signed = read_u8(&payload) & BEACON_SIGNED;
    beacon->node = read_u64(&payload);
    beacon->number = read_u64(&payload);
    beacon->signature = beacon->is_signed ? read_part(&frame, FRAME_SIGNATURE_SIZE).next : NULL;
    return !frame.failed && magic == BEACON_MAGIC && beacon->number;
}
