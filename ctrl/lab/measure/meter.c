/*
 * Each pair of source and receiver keeps the number that it expects next and a list of the holes
 * below that, so memory grows with the faults and hardly with the time.
 *
 * An outage is the time between the arrivals on either side of a hole, less the time that would
 * have passed with no hole at all: one interval, and whatever the sender was late by at its edges.
 * So a stall of the sender makes no outage and lengthens none. It shows in the resolution instead.
 */
#include "ctrl/lab/measure/meter.h"

#include <pthread.h>

#include "lib/graph/components.h"

#define STORM (500 * SPN_MS)

/* The broadcasts from `first` up to but not including `end` are missing. */
struct hole {
    uint32_t first, end;
    spn_time before, after; /* the arrivals around it */
};

struct flow {
    uint32_t next;
    spn_time last_arrival;
    bool excused;
    VEC(struct hole) holes;
};

struct broadcast {
    spn_time sent;
    bool *repeated; /* by receiver: whether it has had a copy too many; NULL if none has */
    bool looped;
};

struct stream {
    VEC(struct broadcast) broadcasts;
    struct flow *flows; /* by receiver */
};

struct meter {
    pthread_mutex_t lock;
    struct pool pool;
    struct meter_plan plan;
    struct stream *streams;
    uint64_t duplicates, loops, drops;
    spn_time first_loop, last_loop;
};

struct meter *meter_new(const struct meter_plan *plan)
{
    struct meter *meter = calloc(1, sizeof(*meter));
    pthread_mutexattr_t inherit; /* the sender may run at real-time priority */

    if (!meter)
        abort();
    pthread_mutexattr_init(&inherit);
    pthread_mutexattr_setprotocol(&inherit, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(&meter->lock, &inherit);
    meter->plan = *plan;
    meter->plan.sources =
        pool_copy(&meter->pool, plan->sources, plan->source_count, sizeof(*plan->sources));
    meter->streams = POOL_NEW(&meter->pool, struct stream, plan->source_count);
    for (uint32_t i = 0; i < plan->source_count; i++) {
        meter->streams[i].flows = POOL_NEW(&meter->pool, struct flow, plan->router_count);
        meter->streams[i].flows[plan->sources[i]].excused = true;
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

const struct meter_plan *meter_plan(const struct meter *meter)
{
    return &meter->plan;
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
    struct stream *stream = &meter->streams[source];

    LOCK(meter);
    VEC_PUSH(&meter->pool, &stream->broadcasts, (struct broadcast){.sent = time});
    return stream->broadcasts.count - 1;
}

static void note_loop(struct meter *meter, spn_time time)
{
    if (!meter->first_loop)
        meter->first_loop = time;
    meter->last_loop = time;
}

/* A switch of trees can bring a frame to a router twice. A third time is taken for a loop. */
static void note_duplicate(struct meter *meter, struct broadcast *broadcast, uint32_t receiver,
                           spn_time time)
{
    meter->duplicates++;
    if (!broadcast->repeated)
        broadcast->repeated = POOL_NEW(&meter->pool, bool, meter->plan.router_count);
    if (broadcast->repeated[receiver]) {
        meter->loops += !broadcast->looped;
        broadcast->looped = true;
        note_loop(meter, time);
    }
    broadcast->repeated[receiver] = true;
}

/* Takes a latecomer out of its hole. False if it was not missing. */
static bool fill_hole(struct meter *meter, struct flow *flow, uint32_t number, spn_time time)
{
    for (uint32_t i = flow->holes.count; i-- > 0;) {
        const struct hole hole = flow->holes.items[i];

        if (number < hole.first || number >= hole.end)
            continue;
        flow->holes.items[i] = flow->holes.items[--flow->holes.count];
        if (hole.first < number)
            VEC_PUSH(&meter->pool, &flow->holes, (struct hole){hole.first, number, 0, 0});
        if (number + 1 < hole.end)
            VEC_PUSH(&meter->pool, &flow->holes,
                     (struct hole){number + 1, hole.end, time, hole.after});
        return true;
    }
    return false;
}

void meter_arrived(struct meter *meter, uint32_t source, uint32_t number, uint32_t receiver,
                   spn_time time)
{
    LOCK(meter);
    if (source >= meter->plan.source_count || number >= meter->streams[source].broadcasts.count)
        return;

    struct stream *stream = &meter->streams[source];
    struct flow *flow = &stream->flows[receiver];
    if (receiver == meter->plan.sources[source] ||
        (number < flow->next && !fill_hole(meter, flow, number, time))) {
        note_duplicate(meter, &stream->broadcasts.items[number], receiver, time);
    } else if (number >= flow->next) {
        if (number > flow->next)
            VEC_PUSH(&meter->pool, &flow->holes,
                     (struct hole){flow->next, number, flow->last_arrival, time});
        flow->next = number + 1;
        flow->last_arrival = time;
    }
}

void meter_dropped(struct meter *meter, uint32_t receiver, uint32_t count)
{
    LOCK(meter);
    meter->drops += count;
    for (uint32_t i = 0; count && i < meter->plan.source_count; i++)
        meter->streams[i].flows[receiver].excused = true;
}

void meter_looped(struct meter *meter, spn_time time)
{
    LOCK(meter);
    meter->loops++;
    note_loop(meter, time);
}

void meter_excuse(struct meter *meter, const struct world *world)
{
    struct pool pool = {0};
    const uint32_t *piece = components_find(&pool, world->graph).of_router;

    LOCK(meter);
    for (uint32_t i = 0; i < meter->plan.source_count; i++)
        for (uint32_t receiver = 0; receiver < meter->plan.router_count; receiver++)
            meter->streams[i].flows[receiver].excused |=
                piece[receiver] != piece[meter->plan.sources[i]];
    pool_clear(&pool);
}

static bool has_reached(const struct stream *stream, const struct flow *flow, spn_time time)
{
    if (time == SPN_NEVER)
        return flow->next == stream->broadcasts.count;
    return flow->next && stream->broadcasts.items[flow->next - 1].sent >= time;
}

bool meter_flowing(struct meter *meter, spn_time time)
{
    LOCK(meter);
    for (uint32_t i = 0; i < meter->plan.source_count; i++) {
        const struct stream *stream = &meter->streams[i];

        for (uint32_t receiver = 0; receiver < meter->plan.router_count; receiver++)
            if (!stream->flows[receiver].excused &&
                !has_reached(stream, &stream->flows[receiver], time))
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
    return meter->last_loop > meter->first_loop + STORM;
}

static spn_time outage_of(const struct stream *stream, struct hole hole, spn_time interval)
{
    const struct broadcast *broadcasts = stream->broadcasts.items;
    const spn_time missed = broadcasts[hole.end - 1].sent - broadcasts[hole.first].sent + interval;

    if (!hole.before || hole.after <= hole.before)
        return missed;

    /* The network may also have held back the first broadcast to get through. */
    const spn_time sent_apart = broadcasts[hole.end].sent - broadcasts[hole.first - 1].sent;
    const spn_time arrived_apart = hole.after - hole.before;
    return missed + (arrived_apart > sent_apart ? arrived_apart - sent_apart : 0);
}

static void read_hole(const struct meter *meter, uint32_t source, uint32_t receiver,
                      struct hole hole, struct measurement *result)
{
    const struct stream *stream = &meter->streams[source];
    const spn_time outage = outage_of(stream, hole, meter->plan.interval);

    result->lost += hole.end - hole.first;
    result->resumed = MAX(result->resumed, stream->broadcasts.items[hole.first].sent + outage);
    if (outage > result->outage) {
        result->outage = outage;
        result->outage_source = meter->plan.sources[source];
        result->outage_receiver = receiver;
    }
}

static void read_stream(const struct meter *meter, uint32_t source, struct measurement *result)
{
    const struct stream *stream = &meter->streams[source];
    const struct broadcast *broadcasts = stream->broadcasts.items;
    const uint32_t count = stream->broadcasts.count;

    result->sent += count;
    for (uint32_t i = 1; i < count; i++)
        result->resolution = MAX(result->resolution, broadcasts[i].sent - broadcasts[i - 1].sent);
    for (uint32_t receiver = 0; receiver < meter->plan.router_count; receiver++) {
        const struct flow *flow = &stream->flows[receiver];

        if (flow->excused)
            continue;
        VEC_EACH (hole, &flow->holes)
            read_hole(meter, source, receiver, *hole, result);
        if (flow->next < count)
            read_hole(meter, source, receiver, (struct hole){flow->next, count, 0, 0}, result);
    }
}

struct measurement meter_read(struct meter *meter)
{
    LOCK(meter);
    struct measurement result = {
        .duplicates = meter->duplicates,
        .loops = meter->loops,
        .outage_source = GRAPH_NONE,
        .outage_receiver = GRAPH_NONE,
        .resolution = meter->plan.interval,
        .probe_drops = meter->drops,
    };

    for (uint32_t source = 0; source < meter->plan.source_count; source++)
        read_stream(meter, source, &result);
    return result;
}
