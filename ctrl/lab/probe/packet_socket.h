/* Packet sockets at the lab's sites, which deliver frames with the kernel's time of arrival. */
#pragma once

#include <net/if.h>

#include "lib/graph/graph.h"

struct tap {
    int fd;
    int ifindex; /* 0 on the cables, and while the interface is missing */
    char interface[IFNAMSIZ];
};

struct tap_frame {
    const uint8_t *bytes;
    size_t size, wire_size; /* they differ if only its start was kept */
    int ifindex;
    spn_time time, wall_time; /* on the clock of clock_now, and since 1970 */
};

typedef void tap_visit_fn(void *context, const struct tap_frame *frame);

enum tap_choice {
    TAP_TRACES_PASSED,  /* traces, as they leave a cable */
    TAP_ALL_BUT_STREAM, /* as they enter one */
};

/* For the probe's broadcasts on an interface of a router, which need not exist yet. */
int tap_open(struct tap *tap, uint32_t router, const char *interface, struct error *error);
/* For frames on all the cables. */
int tap_open_cables(struct tap *tap, enum tap_choice choice, struct error *error);
/* Closing a packet socket waits for the kernel's readers, so this closes many at once. */
void taps_close(struct tap *taps, uint32_t count);

/* Follows an interface that has appeared or was made anew. */
void tap_rebind(struct tap *tap);
/* A frame that the interface does not take is lost, as any of a host's would be. */
void tap_send(const struct tap *tap, const uint8_t *frame, size_t size);
/* Hands over waiting frames, up to a bound. Returns how many it had no room for since last time. */
uint32_t tap_drain(const struct tap *tap, tap_visit_fn *visit, void *context);
