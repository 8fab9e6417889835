/* How many control frames a link loses, from the numbers that they carry. */
#pragma once

#include "lib/wire/frame.h"

/* Zeroed, it has seen no frame and no loss. */
struct loss_meter {
    struct frame_count last; /* of the neighbour's newest frame */
    uint32_t missing;        /* a bit for each frame up to that one, the newest lowest */
    uint32_t share;          /* of the frames before those that were lost, in millionths */
    uint32_t run;            /* how many of them in a row */
};

/* Takes a frame that is newer than any before it. */
void loss_note_frame(struct loss_meter *meter, struct frame_count count);
/* Takes any other. It may fill a gap. */
void loss_note_late_frame(struct loss_meter *meter, struct frame_count count);
/* The next gap is not loss: the link failed outright, or frames came that were of no use. */
void loss_skip_gap(struct loss_meter *meter);
/* The frames that are missing were dropped at this end. They still call for copies. */
void loss_excuse(struct loss_meter *meter);

/* In percent: towards this end, and in the worse direction. */
uint8_t loss_inbound(const struct loss_meter *meter);
uint8_t loss_worst(const struct loss_meter *meter);
/* Whether a frame has gone missing lately. */
bool loss_is_seen(const struct loss_meter *meter);
