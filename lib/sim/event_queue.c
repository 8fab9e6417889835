#include "lib/sim/event_queue.h"

static bool precedes(const struct sim_event *a, const struct sim_event *b)
{
    return a->time != b->time ? a->time < b->time : a->order < b->order;
}

void event_queue_push(struct event_queue *queue, struct pool *pool, struct sim_event event)
{
    VEC_RESERVE(pool, &queue->heap, 1);

    struct sim_event *heap = queue->heap.items;
    uint32_t hole = queue->heap.count++;
    event.order = queue->added++;
    for (; hole && precedes(&event, &heap[(hole - 1) / 2]); hole = (hole - 1) / 2)
        heap[hole] = heap[(hole - 1) / 2];
    heap[hole] = event;
}

spn_time event_queue_next_time(const struct event_queue *queue)
{
    return queue->heap.count ? queue->heap.items[0].time : SPN_NEVER;
}

struct sim_event event_queue_pop(struct event_queue *queue)
{
    struct sim_event *heap = queue->heap.items;
    const uint32_t count = --queue->heap.count;
    const struct sim_event first = heap[0];
    uint32_t hole = 0;

    for (uint32_t child = 1; child < count; hole = child, child = 2 * hole + 1) {
        if (child + 1 < count && precedes(&heap[child + 1], &heap[child]))
            child++;
        if (!precedes(&heap[child], &heap[count]))
            break;
        heap[hole] = heap[child];
    }
    heap[hole] = heap[count];
    return first;
}
