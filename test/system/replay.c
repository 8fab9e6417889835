/*
 * replay INTERFACE >FILE: records the claims that arrive there, until its input ends.
 * replay INTERFACE SECONDS <FILE: floods it with them, and prints how many it sent. Every second
 * one has a byte changed, which forges another sender, rank or kind where there are no keys.
 */
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "ctrl/common/clock.h"

enum {
    MOST_CLAIMS = 256,
    BURST = 40,
    NAP_US = 1000,
};

struct recorded_claim {
    ssize_t size;
    uint8_t bytes[SPN_MAX_CLAIM];
};

static void record(int fd)
{
    static const uint8_t address[] = {SPN_CLAIM_MAC};
    struct pollfd watched[] = {{fd, POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}};
    struct recorded_claim claim = {0};

    while (poll(watched, 2, -1) > 0 && !watched[1].revents) {
        claim.size = recv(fd, claim.bytes, sizeof(claim.bytes), 0);
        if (claim.size > ETH_HLEN && memcmp(claim.bytes, address, sizeof(address)) == 0)
            fwrite(&claim, sizeof(claim), 1, stdout);
    }
}

static uint64_t flood(int fd, spn_time until)
{
    static struct recorded_claim claims[MOST_CLAIMS];
    const size_t count = fread(claims, sizeof(*claims), MOST_CLAIMS, stdin);
    uint64_t sent = 0;

    for (; count && clock_now() < until; usleep(NAP_US))
        for (int i = 0; i < BURST; i++) {
            struct recorded_claim claim = claims[(size_t)random() % count];

            if (i % 2)
                claim.bytes[ETH_HLEN + random() % (claim.size - ETH_HLEN)] = (uint8_t)random();
            sent += send(fd, claim.bytes, (size_t)claim.size, 0) > 0;
        }
    return sent;
}

int main(int argc, char **argv)
{
    if (argc < 2 || argc > 3) {
        fputs("usage: replay INTERFACE [SECONDS]\n", stderr);
        return 2;
    }

    const struct sockaddr_ll address = {AF_PACKET, htons(ETH_P_ALL),
                                        .sll_ifindex = (int)if_nametoindex(argv[1])};
    const int fd = socket(AF_PACKET, SOCK_RAW, 0);
    if (fd < 0 || !address.sll_ifindex ||
        bind(fd, (const struct sockaddr *)&address, sizeof(address)) < 0) {
        perror(argv[1]);
        return 1;
    }
    if (argc == 2)
        record(fd);
    else
        printf("%ju\n",
               (uintmax_t)flood(fd, clock_now() + strtoul(argv[2], NULL, 10) * SPN_SECOND));
    return 0;
}
