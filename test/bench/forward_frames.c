/*
 * forward_frames SIZE SOURCES: writes a capture file of data frames to standard output. Each is
 * SIZE bytes long without the CRC and carries a broadcast. The sources take turns.
 */
#include <stdio.h>
#include <stdlib.h>

#include "dataplane/fastpath/frame.h"
#include "test/bench/forward.h"

struct capture_header {
    uint32_t magic;
    uint16_t major, minor;
    uint32_t zone, accuracy, longest, link_type;
};

struct record_header {
    uint32_t seconds, microseconds, stored, size;
};

static void write_frame(uint16_t size, spn_id source)
{
    const struct record_header record = {.stored = size, .size = size};
    const struct ethhdr inner = {.h_dest = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff},
                                 .h_source = {0x02, 0, 0, 0, 0, 1},
                                 .h_proto = htons(ETH_P_802_EX1 + 1)};
    const struct encapsulation outer = frame_header(source, &inner, size - ENCAPSULATION_SIZE);
    uint8_t frame[ETH_FRAME_LEN] = {0};

    memcpy(frame, &outer, sizeof(outer));
    memcpy(frame + sizeof(outer), &inner, sizeof(inner));
    fwrite(&record, sizeof(record), 1, stdout);
    fwrite(frame, size, 1, stdout);
}

int main(int argc, char **argv)
{
    static const struct capture_header header = {
        .magic = 0xa1b2c3d4, .major = 2, .minor = 4, .longest = ETH_FRAME_LEN, .link_type = 1};
    const unsigned long size = argc == 3 ? strtoul(argv[1], NULL, 10) : 0;
    const unsigned long sources = argc == 3 ? strtoul(argv[2], NULL, 10) : 0;

    if (size < ENCAPSULATION_SIZE + ETH_HLEN || size > ETH_FRAME_LEN || sources == 0) {
        fputs("usage: forward_frames SIZE SOURCES\n", stderr);
        return 2;
    }
    fwrite(&header, sizeof(header), 1, stdout);
    for (uint32_t i = 0; i < FORWARD_FRAMES; i++)
        write_frame((uint16_t)size, forward_source((uint32_t)(i % sources)));
    return fclose(stdout) != 0;
}
