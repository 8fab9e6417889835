#include "ctrl/lab/config/delays.h"

#include <ctype.h>
#include <math.h>

#include "ctrl/common/program.h"
#include "ctrl/lab/config/names.h"
#include "ctrl/lab/network/distance.h"

#define LONGEST_DELAY SPN_SECOND
#define US_PER_KM 5.0 /* of light in fibre */

static void warn_of_gaps(const struct doc_node *node, const struct graph *graph, spn_time mean)
{
    const char *first = NULL;
    uint32_t count = 0;
    struct error warning;

    VEC_EACH (router, &graph->routers)
        if (!router->placed && router->ports.count && count++ == 0)
            first = router->name;
    if (!first)
        return;
    error_format(&warning,
                 "delay: router '%.64s' has no latitude and longitude (%u in all); its cables "
                 "take %g ms, the mean",
                 first, count, (double)mean / SPN_MS);
    doc_locate(node, &warning);
    program_warn("%s", warning.message);
}

/* Published networks often leave a few routers unplaced, so gaps are filled as for costs. */
static int measure_cables(const struct doc_node *node, const struct graph *graph, spn_time *of_link,
                          struct error *error)
{
    uint32_t measured = 0;
    spn_time sum = 0;

    for (uint32_t link = 0; link < graph->links.count; link++) {
        const double length = link_kilometres(graph, link);

        of_link[link] = isnan(length) ? 0 : MAX((spn_time)round(length * US_PER_KM), DEFAULT_DELAY);
        measured += of_link[link] > 0;
        sum += of_link[link];
    }
    if (!measured)
        return DOC_FAIL(node, error,
                        "delay: 'distance' needs coordinates, and no link has latitude and "
                        "longitude at both ends; add them, or give a time such as 5ms");
    for (uint32_t link = 0; link < graph->links.count; link++)
        of_link[link] = of_link[link] ? of_link[link] : sum / measured;
    warn_of_gaps(node, graph, sum / measured);
    return 0;
}

int delays_read(struct pool *pool, const struct doc_node *node, const struct graph *graph,
                struct delays *delays, struct error *error)
{
    spn_time *of_link = POOL_NEW(pool, spn_time, graph->links.count);
    const bool worded = node && node->kind == DOC_SCALAR && isalpha((unsigned char)*node->text);
    spn_time common = DEFAULT_DELAY;

    if (worded && strcmp(node->text, "distance") != 0)
        return DOC_FAIL(node, error,
                        "delay: expected a time such as 5ms, or 'distance', not '%.64s'",
                        node->text);
    if (worded ? measure_cables(node, graph, of_link, error)
               : read_duration(node, 1, LONGEST_DELAY, &common, error))
        return -EINVAL;

    *delays = (struct delays){of_link, worded ? SPN_NEVER : common, worded ? 0 : common, worded};
    for (uint32_t link = 0; link < graph->links.count; link++) {
        of_link[link] = worded ? of_link[link] : common;
        delays->least = MIN(delays->least, of_link[link]);
        delays->most = MAX(delays->most, of_link[link]);
    }
    return 0;
}
