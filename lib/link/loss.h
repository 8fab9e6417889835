/* How many control frames a link loses, from the numbers that they carry. */
#pragma once

#include "lib/wire/frame.h"

/* Zeroed, it has seen no frame and no loss. */
struct loss_meter {
    struct frame_count last; /* of the neighbour's newest frame */
    uint32_t gaps;           /* the share of recent frames that came after a gap, in millionths */
};

/* Takes a frame that is newer than any before it. */
void loss_note_frame(struct loss_meter *meter, struct frame_count count);
/* Takes any other. It may fill a gap, so a link that only reorders is not lossy. */
void loss_note_late_frame(struct loss_meter *meter, struct frame_count count);

/* In percent: towards this end, and in the worse direction. */
uint8_t loss_inbound(const struct loss_meter *meter);
uint8_t loss_worst(const struct loss_meter *meter);
/* Whether a frame has gone missing lately. */
bool loss_is_seen(const struct loss_meter *meter);
