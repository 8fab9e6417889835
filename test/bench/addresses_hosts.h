/* The hosts of the addresses benchmark. Each router has some, on a veth that is in its bridge. */
#pragma once

#include "ctrl/lab/probe/packet_socket.h"

enum {
    HOSTS_ROUTERS = 8,
};

struct hosts {
    struct packet_socket sockets[HOSTS_ROUTERS];
};

/* The longest time without arrivals, at any receiver, in which frames were lost. */
struct outages {
    spn_time broadcast, unicast;
};

int hosts_open(struct hosts *hosts, struct error *error);
void hosts_close(struct hosts *hosts);

/*
 * Each router's listener sends one broadcast, and then each of `count` idle hosts, spread over the
 * routers.
 */
void hosts_announce(const struct hosts *hosts, uint32_t count);
bool hosts_is_idle(const uint8_t address[SPN_MAC_SIZE]);

/*
 * Calls `fault` while numbered frames flow: broadcasts from the first of two routers, and unicast
 * from each to the other's listener. Listeners stay silent, so only a flush turns a bridge towards
 * them. Fails unless every flow has resumed within a few seconds.
 */
int hosts_measure(const struct hosts *hosts, const uint32_t ends[2], void (*fault)(void *),
                  void *context, struct outages *outages, struct error *error);
