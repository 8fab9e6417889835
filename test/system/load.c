/*
 * load ADDRESS MEGABITS SECONDS: sends UDP broadcasts at that rate. It keeps to the clock, so a
 * busy machine makes it burstier and no slower.
 */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "ctrl/common/clock.h"

enum {
    DISCARD_PORT = 9,
    PAYLOAD_SIZE = 1400,
    NAP_US = 2000,
};

int main(int argc, char **argv)
{
    static const uint8_t payload[PAYLOAD_SIZE];
    struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(DISCARD_PORT)};
    const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0), on = 1;

    if (argc != 4 || inet_pton(AF_INET, argv[1], &to.sin_addr) != 1) {
        fputs("usage: load ADDRESS MEGABITS SECONDS\n", stderr);
        return 2;
    }
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_BROADCAST, &on, sizeof(on)) < 0 ||
        connect(fd, (const struct sockaddr *)&to, sizeof(to)) < 0) {
        perror(argv[1]);
        return 1;
    }

    const uint64_t bits_per_us = strtoul(argv[2], NULL, 10);
    const spn_time began = clock_now(), duration = strtoul(argv[3], NULL, 10) * SPN_SECOND;
    for (uint64_t bits = 0; clock_now() < began + duration; usleep(NAP_US))
        for (const uint64_t due = (clock_now() - began) * bits_per_us; bits < due;
             bits += 8 * sizeof(payload))
            send(fd, payload, sizeof(payload), 0);
    return 0;
}
