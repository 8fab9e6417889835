#include "lib/tree/run.h"

_Static_assert(!offsetof(struct tree_route, root) && !offsetof(struct spn_site, node),
               "routes and sites are sorted by the node that they begin with");

int run_compare_nodes(const void *a, const void *b)
{
    return COMPARE(*(const spn_node *)a, *(const spn_node *)b);
}

void run_finish_routes(struct tree_run *run, struct tree_route *routes, uint32_t count)
{
    /* Whatever a faulty neighbour said, no route may leave by the link that it came in on. */
    for (uint32_t i = 0; i < count; i++)
        routes[i].out = portset_without(routes[i].out, routes[i].in);
    qsort(routes, count, sizeof(*routes), run_compare_nodes);
    run->routes = routes;
    run->route_count = count;
    run->leader = routes[count - 1].root;
    run->final = true;
}
