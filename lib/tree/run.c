#include "lib/tree/run.h"

#include "lib/tree/linkset.h"

static int compare_routes(const void *a, const void *b)
{
    return COMPARE(((const struct tree_route *)a)->root, ((const struct tree_route *)b)->root);
}

void run_finish_routes(struct tree_run *run, struct tree_route *routes, uint32_t count)
{
    /* A neighbour's lies must not make a tree lead back to where it came from. */
    for (uint32_t i = 0; i < count; i++)
        routes[i].out = linkset_without(routes[i].out, routes[i].in);
    qsort(routes, count, sizeof(*routes), compare_routes);
    run->routes = routes;
    run->route_count = count;
    run->leader = routes[count - 1].root;
    run->final = true;
}
