#include "ctrl/lab/drill/result.h"

#include "ctrl/lab/config/names.h"
#include "ctrl/lab/network/network.h"

const char *held_link_name(struct pool *pool, const struct step_result *step,
                           const struct held_link *held)
{
    char text[4 * (NETWORK_MAX_NAME + sizeof(" () - #999"))] = "";
    FILE *out = fmemopen(text, sizeof(text), "w");

    if (!out)
        abort();
    name_link(out, step->after->graph, (struct graph_arc){held->link, 0}, true);
    fclose(out);
    return pool_string(pool, text);
}

void drill_result_free(struct drill_result *result)
{
    graph_free(result->start.after->graph);
    VEC_EACH (step, &result->steps)
        graph_free(step->after->graph);
    pool_clear(&result->pool);
}

static int compare_harm(const void *left, const void *right, void *context)
{
    const struct step_result *steps = context;
    const struct step_result *a = &steps[*(const uint32_t *)left];
    const struct step_result *b = &steps[*(const uint32_t *)right];

    if (step_passed(a) != step_passed(b))
        return COMPARE(step_passed(a), step_passed(b));
    if (a->measured.outage != b->measured.outage)
        return COMPARE(b->measured.outage, a->measured.outage);
    if (a->cut_off.count != b->cut_off.count)
        return COMPARE(b->cut_off.count, a->cut_off.count);
    return COMPARE(a, b);
}

uint32_t *drill_ranking(const struct drill_result *result, struct pool *pool)
{
    uint32_t *order = POOL_NEW(pool, uint32_t, result->steps.count);

    for (uint32_t i = 0; i < result->steps.count; i++)
        order[i] = i;
    qsort_r(order, result->steps.count, sizeof(*order), compare_harm, result->steps.items);
    return order;
}
