/* What a worker does with the frames of one burst. It holds none of them afterwards. */
#pragma once

#include "dataplane/fastpath/worker.h"

void burst_forward(struct worker *worker, const struct worker_input *input,
                   struct rte_mbuf *frames[BURST], uint16_t count);
/* Forwards the announcements that wait at an access device, and says whether there were any. */
bool burst_announce(struct worker *worker, uint32_t slot);
/* Keeps the control frames or claims of a mixed input, and drops its data. */
void burst_shed(struct worker *worker, const struct worker_input *input, enum frame_counter reason,
                struct rte_mbuf **frames, uint16_t count);
