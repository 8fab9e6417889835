/* Unwraps frames and hands them to `interface`, without letting it hold up transit traffic. */
#pragma once

#include "dataplane/fastpath/fastpath.h"
#include "dataplane/fastpath/stats.h"

struct delivery;

enum {
    DELIVERY_RING = 1024,
};

int delivery_start(struct delivery **started, const struct dataplane_settings *settings,
                   struct rte_mempool *pool, struct error *error);
void delivery_stop(struct delivery *delivery);
/* Changes the device that frames go to. With NULL they are dropped. */
void delivery_set_device(struct delivery *delivery, const struct nic *interface);

/* Whether a burst would be taken, so that workers need not make copies that would be dropped. */
bool delivery_has_room(const struct delivery *delivery, uint16_t count);
/* Takes one reference to each wrapped frame. What finds no room is counted in `stats`. */
void delivery_submit(struct delivery *delivery, struct frame_stats *stats, struct rte_mbuf **frames,
                     uint16_t count);
/* The statistics of the frames that were taken. */
const struct frame_stats *delivery_stats(const struct delivery *delivery);
