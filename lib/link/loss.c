/*
 * The meter counts gaps, not the frames in them, as a moving average over about 32 frames. Where
 * losses are independent that is the rate of loss. An outage or a full queue counts only once.
 */
#include "lib/link/loss.h"

enum {
    PERCENT = 10000,
    SPAN = 32,
    ONE_GAP = 100 * PERCENT / SPAN,
};

void loss_note_frame(struct loss_meter *meter, struct frame_count count)
{
    meter->gaps -= meter->gaps / SPAN;
    if (meter->last.present && count.present && count.number != (uint16_t)(meter->last.number + 1))
        meter->gaps += ONE_GAP;
    meter->last = count;
}

void loss_note_late_frame(struct loss_meter *meter, struct frame_count count)
{
    if (count.number != meter->last.number)
        meter->gaps -= MIN(meter->gaps, (uint32_t)ONE_GAP);
}

uint8_t loss_inbound(const struct loss_meter *meter)
{
    return (uint8_t)(meter->gaps / PERCENT);
}

uint8_t loss_worst(const struct loss_meter *meter)
{
    return (uint8_t)MAX(loss_inbound(meter), meter->last.loss_percent);
}

bool loss_is_seen(const struct loss_meter *meter)
{
    return loss_worst(meter) >= 2;
}
