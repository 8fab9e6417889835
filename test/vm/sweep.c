/*
 * sweep MTU NAMESPACE...: from spn0 in each of those network namespaces, sends broadcasts of many
 * sizes up to the MTU, one at a time. Each must come out in all the others, once, with every byte
 * as it was sent. Exits 3 if one was lost, and 1 for anything worse.
 */
#include <arpa/inet.h>
#include <fcntl.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    STATUS_LOST = 3,
    MAX_HOSTS = 8,
    LARGEST_FRAME = 16384,
    PATIENCE_MS = 10000,
    EVEN_STEPS = 16,
    WRAPPING = 50,
};

struct numbered_frame {
    struct ethhdr ethernet;
    uint32_t run, number;
    uint8_t filling[LARGEST_FRAME];
} __attribute__((packed));

struct sweep {
    char **names;
    struct pollfd hosts[MAX_HOSTS];
    uint32_t host_count;

    struct numbered_frame frame; /* the one that is on its way */
    uint32_t sender, size;
    bool has_it[MAX_HOSTS];
};

/* A socket stays in the namespace in which it was made. */
static int open_host(const char *namespace)
{
    char path[256];

    snprintf(path, sizeof(path), "/run/netns/%s", namespace);
    const int netns = open(path, O_RDONLY);
    if (netns < 0 || setns(netns, CLONE_NEWNET) < 0)
        return -1;

    const struct sockaddr_ll address = {.sll_family = AF_PACKET,
                                        .sll_protocol = htons(ETH_P_802_EX1 + 1),
                                        .sll_ifindex = (int)if_nametoindex("spn0")};
    const int fd = address.sll_ifindex ? socket(AF_PACKET, SOCK_RAW, 0) : -1;
    return fd < 0 || bind(fd, (const struct sockaddr *)&address, sizeof(address)) < 0 ? -1 : fd;
}

static void report(const struct sweep *sweep, uint32_t host, const char *what)
{
    fprintf(stderr, "%s, awaiting %u bytes from %s: %s\n", sweep->names[host], sweep->size,
            sweep->names[sweep->sender], what);
}

static _Noreturn void fail(const struct sweep *sweep, uint32_t host, const char *what)
{
    report(sweep, host, what);
    exit(1);
}

static void receive(struct sweep *sweep, uint32_t host)
{
    struct numbered_frame copy;
    const ssize_t size = recv(sweep->hosts[host].fd, &copy, sizeof(copy), 0);
    char what[64];

    if (size < ETH_ZLEN || copy.run != sweep->frame.run)
        fail(sweep, host, "got a runt, or a frame of an earlier run");
    if (copy.number != sweep->frame.number || sweep->has_it[host])
        fail(sweep, host, "got a duplicate");
    snprintf(what, sizeof(what), "got %zd bytes, truncated or changed", size);
    if (size != sweep->size || memcmp(&copy, &sweep->frame, sweep->size) != 0)
        fail(sweep, host, what);
    sweep->has_it[host] = true;
}

static void await_copy(struct sweep *sweep, uint32_t receiver)
{
    while (!sweep->has_it[receiver]) {
        if (poll(sweep->hosts, sweep->host_count, PATIENCE_MS) <= 0) {
            report(sweep, receiver, "it was lost");
            exit(STATUS_LOST);
        }
        for (uint32_t host = 0; host < sweep->host_count; host++)
            if (sweep->hosts[host].revents)
                receive(sweep, host);
    }
}

/* Each has a source address of its own, so that a NIC which can spreads them over its queues. */
static void broadcast(struct sweep *sweep, uint32_t sender, uint32_t size)
{
    struct numbered_frame *frame = &sweep->frame;
    const uint32_t number = ++frame->number;

    sweep->sender = sender;
    sweep->size = size;
    memcpy(frame->ethernet.h_source + 2, &number, sizeof(number));
    for (uint32_t i = 0; i < size; i++)
        frame->filling[i] = (uint8_t)((number + i) % 251);
    for (uint32_t host = 0; host < sweep->host_count; host++)
        sweep->has_it[host] = host == sender;
    if (send(sweep->hosts[sender].fd, frame, size, 0) < 0)
        fail(sweep, sender, "cannot send it");
    for (uint32_t host = 0; host < sweep->host_count; host++)
        await_copy(sweep, host);
}

/* Drivers chain buffers at powers of two, which a frame may pass by itself or once it is wrapped.
 */
static void send_all_sizes(struct sweep *sweep, uint32_t sender, uint32_t largest)
{
    for (uint32_t edge = 1024; edge < largest; edge *= 2) {
        broadcast(sweep, sender, edge - WRAPPING + 1);
        broadcast(sweep, sender, edge + 1);
    }
    /* The last is small, and gives a duplicate of the one before it time to arrive. */
    for (uint32_t step = EVEN_STEPS + 1; step--;)
        broadcast(sweep, sender, ETH_ZLEN + (largest - ETH_ZLEN) * step / EVEN_STEPS);
}

int main(int argc, char **argv)
{
    const unsigned long largest = argc > 1 ? strtoul(argv[1], NULL, 10) + ETH_HLEN : 0;

    if (argc < 4 || argc - 2 > MAX_HOSTS || largest < ETH_ZLEN || largest > LARGEST_FRAME) {
        fputs("usage: sweep MTU NAMESPACE NAMESPACE...\n", stderr);
        return 2;
    }

    struct sweep sweep = {
        .names = argv + 2,
        .host_count = (uint32_t)argc - 2,
        .frame = {.ethernet = {.h_dest = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff},
                               .h_source = {0x02, 0x53},
                               .h_proto = htons(ETH_P_802_EX1 + 1)},
                  .run = (uint32_t)getpid()},
    };
    for (uint32_t host = 0; host < sweep.host_count; host++) {
        sweep.hosts[host] = (struct pollfd){.fd = open_host(sweep.names[host]), .events = POLLIN};
        if (sweep.hosts[host].fd < 0) {
            perror(sweep.names[host]);
            return 1;
        }
    }
    for (uint32_t host = 0; host < sweep.host_count; host++)
        send_all_sizes(&sweep, host, (uint32_t)largest);
    return 0;
}
