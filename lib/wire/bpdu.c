#include "lib/wire/bpdu.h"

#include "lib/wire/frame.h"

enum {
    LLC_STP = 0x424203,
    TYPE_NOTIFICATION = 0x80, /* of a change, and it has no flags */
    FLAG_CHANGE = 1,
};

bool bpdu_read(const uint8_t *bytes, size_t size, bool *change)
{
    static const uint8_t group[SPN_MAC_SIZE] = {SPN_BPDU_MAC};
    struct reader frame = reader_of(bytes, size);

    read_part(&frame, FRAME_ETHERNET_SIZE);
    const uint64_t llc = read_integer(&frame, 3);
    const uint16_t protocol = read_u16(&frame);
    read_u8(&frame); /* the version */
    *change = read_u8(&frame) == TYPE_NOTIFICATION || read_u8(&frame) & FLAG_CHANGE;

    return !frame.failed && memcmp(bytes, group, sizeof(group)) == 0 && llc == LLC_STP &&
           protocol == 0;
}
