/* A fast path whose devices are rings, so that a test can stand at the far end of each. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <rte_ethdev.h>

#include "dataplane/fastpath/fastpath.h"

enum {
    FIXTURE_ROUTER = 0x0a000001,
    FIXTURE_ETHERTYPE = 0x88b5,
    FIXTURE_MTU = 1500,
    FIXTURE_PORTS = 4,
    FIXTURE_MAX_QUEUES = 3,
    FIXTURE_RING = 2047, /* frames that a queue holds */
};

/* A device, with its queues named as the fast path sees them. */
struct cable {
    struct nic nic;
    struct rte_ring *in[FIXTURE_MAX_QUEUES], *out[FIXTURE_MAX_QUEUES];
    uint16_t queues;
};

struct fixture {
    struct dataplane_settings settings;
    struct fastpath *fastpath;
    int doorbell;
    struct cable ports[FIXTURE_PORTS];
    struct cable local; /* `interface`, or under a kernel forwarder the TAP of port 0 */
};

struct fixture_settings {
    enum forwarder_kind forwarder;
    uint16_t workers,
        queues; /* `queues` is what each device has, not what the fast path asks for */
    bool busy_poll;
    bool access; /* there may be access devices */
};

/* Fixtures. The state starts as a struct fixture_settings. A leaked buffer fails the tear-down. */
int fixture_set_up(void **state);
int fixture_tear_down(void **state);
#define FIXTURE_TEST(test, settings)                                                         \
    {                                                                                        \
#test " on " #settings, test, fixture_set_up, fixture_tear_down, (void *)&(settings) \
    }

void fixture_attach(struct fixture *fixture, spn_port port);
void fixture_install(struct fixture *fixture, const struct spn_plan *plan);
/* A shared tree. Bit N stands for port N. */
void fixture_open(struct fixture *fixture, uint64_t branches);

/* Frames of `size` bytes, spelt out here without the product's help. `mark` is their last byte. */
struct rte_mbuf *data_frame(spn_id source, uint16_t size, uint8_t mark);
struct rte_mbuf *control_frame(uint8_t mark);
/* One that begins with `head`, and has zeros up to its mark. */
struct rte_mbuf *new_frame(const uint8_t *head, size_t head_size, uint16_t size, uint8_t mark);
/* Moves all but the first `size` bytes to a second buffer, as some drivers receive them. */
struct rte_mbuf *chain_after(struct rte_mbuf *frame, uint16_t size);
uint8_t *frame_bytes(struct rte_mbuf *frame);
uint8_t frame_mark(struct rte_mbuf *frame);

void cable_put(struct cable *cable, uint16_t queue, struct rte_mbuf *frame);
/* To its first queue, all at once. */
void cable_put_burst(struct cable *cable, struct rte_mbuf **burst, uint32_t count);
/* Waits for a frame from any of its queues. */
struct rte_mbuf *cable_take(struct cable *cable);
void expect_mark(struct cable *cable, uint8_t mark);
/* Frees the frames that the fast path has sent, and returns how many there were. */
uint32_t cable_drain(struct cable *cable);
/* Waits for one control frame on the port, and returns its mark. */
uint8_t fixture_take_control(struct fixture *fixture, spn_port port);

/* Holds each worker that sends on the cable's first queue inside the driver, until it is released.
 */
void cable_trap(struct cable *cable);
bool trap_has_sprung(void);
void trap_release(void);

/* `port` may be SPN_PORT_LOCAL. */
uint64_t fixture_counter(struct fixture *fixture, spn_port port, const char *name);

/* Fails the test if the condition does not come true. */
#define AWAIT(condition)                              \
    for (uint32_t tries_ = 0; !(condition); tries_++) \
    fixture_pause(tries_, #condition)
void fixture_pause(uint32_t tries, const char *condition);
