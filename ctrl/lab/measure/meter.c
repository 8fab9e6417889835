/*
 * Each pair of source and receiver keeps the number that it expects next and a list of the gaps
 * below that, so memory grows with the faults and hardly with the time.
 *
 * An outage is the time between the arrivals on either side of a gap, less the time that would
 * have passed with no gap at all: one interval, and whatever the sender was late by at its edges.
 * So a stall of the sender makes no outage and lengthens none. It shows in the resolution instead.
 */
#include "ctrl/lab/measure/meter.h"

#include <pthread.h>

#include "ctrl/lab/measure/segments.h"

#define STORM (500 * SPN_MS)
#define OUTSIDE_STORM (3 * SPN_SECOND)
#define LOOP_OVER (250 * SPN_MS) /* a loop that is seen after so long a rest is another */

/* The broadcasts from `first` up to but not including `end` are missing. */
struct gap {
    uint32_t first, end;
    spn_time before, after; /* the arrivals around it */
};

struct flow {
    uint32_t next;
    spn_time last_arrival;
    bool excluded;
    VEC(struct gap) gaps;
};

struct broadcast {
    spn_time sent;
    bool *repeated; /* by receiver: whether it has had a copy too many; NULL if none has */
    bool looped;
};

struct meter_sender {
    VEC(struct broadcast) broadcasts;
    struct flow *flows; /* by receiver */
};

struct meter {
    pthread_mutex_t lock;
    struct pool pool;
    struct meter_settings settings;
    struct meter_sender *senders;
    uint64_t duplicates, loops, drops;
    spn_time first_loop, last_loop;
    spn_time loop_began, longest_loop;
};

struct meter *meter_new(const struct meter_settings *settings)
{
    struct meter *meter = calloc(1, sizeof(*meter));
    pthread_mutexattr_t inherit; /* the sender may run at real-time priority */

    if (!meter)
        abort();
    pthread_mutexattr_init(&inherit);
    pthread_mutexattr_setprotocol(&inherit, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(&meter->lock, &inherit);
    meter->settings = *settings;
    meter->settings.sources = pool_copy(&meter->pool, settings->sources, settings->source_count,
                                        sizeof(*settings->sources));
    meter->senders = POOL_NEW(&meter->pool, struct meter_sender, settings->source_count);
    for (uint32_t i = 0; i < settings->source_count; i++) {
        meter->senders[i].flows = POOL_NEW(&meter->pool, struct flow, settings->router_count);
        meter->senders[i].flows[settings->sources[i]].excluded = true;
    }
    return meter;
}

void meter_free(struct meter *meter)
{
    if (!meter)
        return;
    pthread_mutex_destroy(&meter->lock);
    pool_clear(&meter->pool);
    free(meter);
}

const struct meter_settings *meter_settings(const struct meter *meter)
{
    return &meter->settings;
}

static void unlock(struct meter *const *meter)
{
    pthread_mutex_unlock(&(*meter)->lock);
}

/* Holds the lock to the end of the block. */
#define LOCK(meter)                     \
    pthread_mutex_lock(&(meter)->lock); \
    struct meter *const locked __attribute__((cleanup(unlock), unused)) = (meter)

uint32_t meter_sent(struct meter *meter, uint32_t source, spn_time time)
{
    struct meter_sender *sender = &meter->senders[source];

    LOCK(meter);
    VEC_PUSH(&meter->pool, &sender->broadcasts, (struct broadcast){.sent = time});
    return sender->broadcasts.count - 1;
}

static void note_loop(struct meter *meter, spn_time time)
{
    if (!meter->first_loop)
        meter->first_loop = time;
    if (!meter->loop_began || time > meter->last_loop + LOOP_OVER)
        meter->loop_began = time;
    meter->loop_began = MIN(meter->loop_began, time); /* sockets are read one after another */
    meter->last_loop = MAX(meter->last_loop, time);
    meter->longest_loop = MAX(meter->longest_loop, meter->last_loop - meter->loop_began);
}

/* A switchover can bring a frame to a router twice. A third time is taken for a loop. */
static void note_duplicate(struct meter *meter, struct broadcast *broadcast, uint32_t receiver,
                           spn_time time)
{
    meter->duplicates++;
    if (!broadcast->repeated)
        broadcast->repeated = POOL_NEW(&meter->pool, bool, meter->settings.router_count);
    if (broadcast->repeated[receiver]) {
        meter->loops += !broadcast->looped;
        broadcast->looped = true;
        note_loop(meter, time);
    }
    broadcast->repeated[receiver] = true;
}

/* Takes a late broadcast out of its gap. False if it was not missing. */
static bool fill_gap(struct meter *meter, struct flow *flow, uint32_t number, spn_time time)
{
    for (uint32_t i = flow->gaps.count; i-- > 0;) {
        const struct gap gap = flow->gaps.items[i];

        if (number < gap.first || number >= gap.end)
            continue;
        flow->gaps.items[i] = flow->gaps.items[--flow->gaps.count];
        if (gap.first < number)
            VEC_PUSH(&meter->pool, &flow->gaps, (struct gap){gap.first, number, 0, 0});
        if (number + 1 < gap.end)
            VEC_PUSH(&meter->pool, &flow->gaps, (struct gap){number + 1, gap.end, time, gap.after});
        return true;
    }
    return false;
}

void meter_arrived(struct meter *meter, uint32_t source, uint32_t number, uint32_t receiver,
                   spn_time time)
{
    LOCK(meter);
    if (source >= meter->settings.source_count || number >= meter->senders[source].broadcasts.count)
        return;

    struct meter_sender *sender = &meter->senders[source];
    struct flow *flow = &sender->flows[receiver];
    if (receiver == meter->settings.sources[source] ||
        (number < flow->next && !fill_gap(meter, flow, number, time))) {
        note_duplicate(meter, &sender->broadcasts.items[number], receiver, time);
    } else if (number >= flow->next) {
        if (number > flow->next)
            VEC_PUSH(&meter->pool, &flow->gaps,
                     (struct gap){flow->next, number, flow->last_arrival, time});
        flow->next = number + 1;
        flow->last_arrival = time;
    }
}

void meter_dropped(struct meter *meter, uint32_t receiver, uint32_t count)
{
    LOCK(meter);
    meter->drops += count;
    for (uint32_t i = 0; count && i < meter->settings.source_count; i++)
        meter->senders[i].flows[receiver].excluded = true;
}

void meter_looped(struct meter *meter, spn_time time)
{
    LOCK(meter);
    meter->loops++;
    note_loop(meter, time);
}

void meter_exclude_unreachable(struct meter *meter, const struct netstate *state)
{
    struct pool pool = {0};
    const struct segments segments = segments_find(&pool, state, state->graph, state->forwards);

    LOCK(meter);
    for (uint32_t i = 0; i < meter->settings.source_count; i++) {
        const uint32_t source = meter->settings.sources[i];

        for (uint32_t node = 0; node < meter->settings.router_count; node++)
            meter->senders[i].flows[node].excluded |=
                lan_is_switch(&state->lan, node) ||
                segments.piece[node] != segments.piece[source] ||
                (segments.of_node[node] != segments.of_node[source] &&
                 (segments.unsure[node] || segments.unsure[source]));
    }
    pool_clear(&pool);
}

static bool has_reached(const struct meter_sender *sender, const struct flow *flow, spn_time time)
{
    if (time == SPN_NEVER)
        return flow->next == sender->broadcasts.count;
    return flow->next && sender->broadcasts.items[flow->next - 1].sent >= time;
}

bool meter_flowing(struct meter *meter, spn_time time)
{
    LOCK(meter);
    for (uint32_t i = 0; i < meter->settings.source_count; i++) {
        const struct meter_sender *sender = &meter->senders[i];

        for (uint32_t receiver = 0; receiver < meter->settings.router_count; receiver++)
            if (!sender->flows[receiver].excluded &&
                !has_reached(sender, &sender->flows[receiver], time))
                return false;
    }
    return true;
}

spn_time meter_last_loop(struct meter *meter)
{
    LOCK(meter);
    return meter->last_loop;
}

bool meter_storm(struct meter *meter)
{
    LOCK(meter);
    return meter->settings.outside ? meter->longest_loop > OUTSIDE_STORM
                                   : meter->last_loop > meter->first_loop + STORM;
}

static spn_time outage_of(const struct meter_sender *sender, struct gap gap, spn_time interval)
{
    const struct broadcast *broadcasts = sender->broadcasts.items;
    const spn_time missed = broadcasts[gap.end - 1].sent - broadcasts[gap.first].sent + interval;

    if (!gap.before || gap.after <= gap.before)
        return missed;

    /* The network may also have held back the first broadcast to get through. */
    const spn_time sent_apart = broadcasts[gap.end].sent - broadcasts[gap.first - 1].sent;
    const spn_time arrived_apart = gap.after - gap.before;
    return missed + (arrived_apart > sent_apart ? arrived_apart - sent_apart : 0);
}

static void read_gap(const struct meter *meter, uint32_t source, uint32_t receiver, struct gap gap,
                     struct measurement *result)
{
    const struct meter_sender *sender = &meter->senders[source];
    const spn_time outage = outage_of(sender, gap, meter->settings.interval);

    result->lost += gap.end - gap.first;
    result->resumed = MAX(result->resumed, sender->broadcasts.items[gap.first].sent + outage);
    if (outage > result->outage) {
        result->outage = outage;
        result->outage_source = meter->settings.sources[source];
        result->outage_receiver = receiver;
    }
}

static void read_sender(const struct meter *meter, uint32_t source, struct measurement *result)
{
    const struct meter_sender *sender = &meter->senders[source];
    const struct broadcast *broadcasts = sender->broadcasts.items;
    const uint32_t count = sender->broadcasts.count;

    result->sent += count;
    for (uint32_t i = 1; i < count; i++)
        result->resolution = MAX(result->resolution, broadcasts[i].sent - broadcasts[i - 1].sent);
    for (uint32_t receiver = 0; receiver < meter->settings.router_count; receiver++) {
        const struct flow *flow = &sender->flows[receiver];

        if (flow->excluded)
            continue;
        VEC_EACH (gap, &flow->gaps)
            read_gap(meter, source, receiver, *gap, result);
        if (flow->next < count)
            read_gap(meter, source, receiver, (struct gap){flow->next, count, 0, 0}, result);
    }
}

struct measurement meter_read(struct meter *meter)
{
    LOCK(meter);
    struct measurement result = {
        .duplicates = meter->duplicates,
        .loops = meter->loops,
        .loop_time = meter->loops ? meter->longest_loop + meter->settings.interval : 0,
        .outage_source = GRAPH_NONE,
        .outage_receiver = GRAPH_NONE,
        .resolution = meter->settings.interval,
        .probe_drops = meter->drops,
    };

    for (uint32_t source = 0; source < meter->settings.source_count; source++)
        read_sender(meter, source, &result);
    return result;
}
