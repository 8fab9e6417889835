/* The steps of a burst that only access devices need. Frames are in one buffer each. */
#pragma once

#include "dataplane/fastpath/worker.h"

/* Whether it is a claim, bare or wrapped. This frame may be a chain. */
bool access_carries_claim(const struct worker *worker, const struct rte_mbuf *frame);
/* Gives the event loop a copy of each claim and BPDU among frames that came in by the device. */
void access_copy_claims(struct worker *worker, uint32_t slot, struct rte_mbuf *const *frames,
                        uint16_t count);
/* Leaves only the frames that a bridge would pass, learns their hosts, and returns their number. */
uint16_t access_admit(struct worker *worker, uint32_t slot, struct rte_mbuf **frames,
                      uint16_t count);
/* Forgets the senders of these wrapped frames, which have turned up somewhere else. */
void access_forget_senders(struct worker *worker, struct rte_mbuf *const *frames, uint16_t count);
/* Takes one reference to each wrapped frame, and sends what is inside it on each of `devices`. */
void access_send(struct worker *worker, slotset devices, struct rte_mbuf **frames, uint16_t count);
/* Of wrapped frames for which `interface` has no room, delivers this router's own claims. */
void access_rescue_claims(struct worker *worker, struct rte_mbuf *const *frames, uint16_t count);
