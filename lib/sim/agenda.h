/* What is to happen, in order of time and then of arrival. A zeroed agenda is empty. */
#pragma once

#include "lib/base/vec.h"
#include "lib/spinney.h"

struct parcel;

struct appointment {
    spn_time time;
    uint64_t order;
    uint32_t router;
    struct parcel *parcel; /* a frame that arrives; NULL for the router's timer */
};

struct agenda {
    VEC(struct appointment) heap;
    uint64_t added;
};

void agenda_add(struct agenda *agenda, struct pool *pool, struct appointment appointment);
/* SPN_NEVER if it is empty. */
spn_time agenda_next_time(const struct agenda *agenda);
struct appointment agenda_take(struct agenda *agenda);
