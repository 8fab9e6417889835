/*
 * Makes net_memif safe against a peer that comes and goes.
 *
 * When the peer leaves, the driver unmaps the shared memory from DPDK's interrupt thread, without
 * regard for a worker that is in the middle of a burst, and announces nothing. It has no hook. But
 * between marking the link down and unmapping, it calls rte_intr_callback_unregister. So this
 * program defines that function, and waits there for the workers.
 */
#pragma once

#include <stdint.h>

struct rte_rcu_qsbr;

/* The threads that send and receive, or NULL while there are none. */
void memif_set_readers(struct rte_rcu_qsbr *readers);

/* Called on the interrupt thread when the device may have lost its peer. */
typedef void memif_hangup_fn(void *context);
/* With NULL, returns once no call is under way. */
void memif_watch(uint16_t ethdev, memif_hangup_fn *on_hangup, void *context);

/* Has `close_device` run where it cannot meet a hang-up, and lets go of the device's socket. */
void memif_close(uint16_t ethdev, void (*close_device)(uint16_t ethdev));
