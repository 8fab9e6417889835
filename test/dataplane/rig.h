/* An engine whose devices are rings, so that a test can stand at the far end of each. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <rte_ethdev.h>

#include "dataplane/dpdk/engine.h"

enum {
    RIG_ROUTER = 0x0a000001,
    RIG_ETHERTYPE = 0x88b5,
    RIG_MTU = 1500,
    RIG_PORTS = 4,
    RIG_MAX_QUEUES = 3,
    RIG_RING = 2047, /* frames that a queue holds */
};

/* A device, with its queues named as the engine sees them. */
struct cable {
    struct nic nic;
    struct rte_ring *in[RIG_MAX_QUEUES], *out[RIG_MAX_QUEUES];
    uint16_t queues;
};

struct rig {
    struct dataplane_settings settings;
    struct engine *engine;
    int doorbell;
    struct cable ports[RIG_PORTS];
    struct cable local; /* `interface`, or under a kernel forwarder the TAP of port 0 */
};

struct rig_settings {
    enum forwarder_kind forwarder;
    uint16_t workers, queues; /* `queues` is what each device has, not what the engine asks for */
    bool busy_poll;
};

/* Fixtures. The state starts as a struct rig_settings. A leaked buffer fails the tear-down. */
int rig_set_up(void **state);
int rig_tear_down(void **state);
#define RIG_TEST(test, settings)                                                     \
    {                                                                                \
#test " on " #settings, test, rig_set_up, rig_tear_down, (void *)&(settings) \
    }

void rig_attach(struct rig *rig, spn_port port);
void rig_install(struct rig *rig, const struct spn_plan *plan);
/* A shared tree. Bit N stands for port N. */
void rig_open(struct rig *rig, uint64_t branches);

/* Frames of `size` bytes, spelt out here without the product's help. `mark` is their last byte. */
struct rte_mbuf *data_frame(spn_id source, uint16_t size, uint8_t mark);
struct rte_mbuf *control_frame(uint8_t mark);
uint8_t *frame_bytes(struct rte_mbuf *frame);
uint8_t frame_mark(struct rte_mbuf *frame);

void cable_put(struct cable *cable, uint16_t queue, struct rte_mbuf *frame);
/* Waits for a frame from any of its queues. */
struct rte_mbuf *cable_take(struct cable *cable);
/* Frees the frames that the engine has sent, and returns how many there were. */
uint32_t cable_drain(struct cable *cable);
/* Waits for one control frame on the port, and returns its mark. */
uint8_t rig_take_control(struct rig *rig, spn_port port);

/* `port` may be SPN_PORT_LOCAL. */
uint64_t rig_counter(struct rig *rig, spn_port port, const char *name);

/* Fails the test if the condition does not come true. */
#define AWAIT(condition)                              \
    for (uint32_t tries_ = 0; !(condition); tries_++) \
    rig_pause(tries_, #condition)
void rig_pause(uint32_t tries, const char *condition);
