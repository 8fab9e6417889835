/*
 * A frame counts as lost once 32 later ones have been sent and it has not come, so a link that only
 * reorders is not lossy. The share of lost frames is a moving average over about as many again. A
 * run of losses counts for at most four, so that one short outage or one full queue is not enough.
 */
#include "lib/link/loss.h"

enum {
    PERCENT = 10000,
    WINDOW_FRAMES = 32,
    LONGEST_RUN = 4,
    SEEN_PERCENT = 2,
};

static void add_sample(struct loss_meter *meter, bool lost)
{
    meter->run = lost ? meter->run + 1 : 0;
    if (meter->run > LONGEST_RUN)
        return;
    meter->share -= meter->share / WINDOW_FRAMES;
    meter->share += lost ? 100 * PERCENT / WINDOW_FRAMES : 0;
}

static void advance_window(struct loss_meter *meter, bool missing)
{
    add_sample(meter, meter->missing >> (WINDOW_FRAMES - 1));
    meter->missing = meter->missing << 1 | missing;
}

void loss_note_frame(struct loss_meter *meter, struct frame_count count)
{
    const bool counted = meter->last.present && count.present;
    const uint16_t gap = counted ? (uint16_t)(count.number - meter->last.number - 1) : 0;

    for (int left = MIN(gap, WINDOW_FRAMES); left; left--)
        advance_window(meter, true);
    advance_window(meter, false);
    meter->last = count;
}

void loss_note_late_frame(struct loss_meter *meter, struct frame_count count)
{
    const uint16_t age = (uint16_t)(meter->last.number - count.number);

    if (age < WINDOW_FRAMES)
        meter->missing &= ~(UINT32_C(1) << age);
}

void loss_skip_gap(struct loss_meter *meter)
{
    meter->last.present = false;
}

void loss_excuse(struct loss_meter *meter)
{
    meter->missing = 0;
    meter->share = 2 * SEEN_PERCENT * PERCENT;
}

uint8_t loss_inbound(const struct loss_meter *meter)
{
    return (uint8_t)MAX(meter->share / PERCENT, meter->missing ? (uint32_t)SEEN_PERCENT : 0);
}

uint8_t loss_worst(const struct loss_meter *meter)
{
    return (uint8_t)MAX(loss_inbound(meter), meter->last.loss_percent);
}

bool loss_is_seen(const struct loss_meter *meter)
{
    return loss_worst(meter) >= SEEN_PERCENT;
}
