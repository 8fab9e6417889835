#include "lib/sim/agenda.h"

static bool precedes(const struct appointment *a, const struct appointment *b)
{
    return a->time != b->time ? a->time < b->time : a->order < b->order;
}

void agenda_add(struct agenda *agenda, struct pool *pool, struct appointment appointment)
{
    VEC_RESERVE(pool, &agenda->heap, 1);

    struct appointment *heap = agenda->heap.items;
    uint32_t hole = agenda->heap.count++;
    appointment.order = agenda->added++;
    for (; hole && precedes(&appointment, &heap[(hole - 1) / 2]); hole = (hole - 1) / 2)
        heap[hole] = heap[(hole - 1) / 2];
    heap[hole] = appointment;
}

spn_time agenda_next_time(const struct agenda *agenda)
{
    return agenda->heap.count ? agenda->heap.items[0].time : SPN_NEVER;
}

struct appointment agenda_take(struct agenda *agenda)
{
    struct appointment *heap = agenda->heap.items;
    const uint32_t count = --agenda->heap.count;
    const struct appointment first = heap[0];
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
