/* The readers of networks. The first byte picks the format and where costs come from. */
#include "ctrl/lab/network/network.h"
#include "test/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* In the order in which run.sh numbers them. */
    static const char *const names[] = {"n.edges", "n.csv", "n.gml", "n.graphml", "n.dot", "n.yml"};
    static const struct network_options options[] = {
        {0}, {.cost_attribute = "km"}, {.cost_distance = true}, {.cost_scale = 0.5}};
    struct error error = {{0}};

    if (!size)
        return 0;
    const char *name = names[data[0] % COUNT_OF(names)];
    struct graph *graph =
        network_load(fuzz_file(name, data + 1, size - 1),
                     &options[data[0] / COUNT_OF(names) % COUNT_OF(options)], &error);
    if (!graph) {
        REQUIRE(strstr(error.message, name) != NULL);
        return 0;
    }
    REQUIRE(graph->routers.count > 0);
    VEC_EACH (link, &graph->links) {
        REQUIRE(link->end[0] != link->end[1]);
        for (size_t end = 0; end < 2; end++)
            REQUIRE(link->cost[end] >= 1 && link->cost[end] <= SPN_MAX_COST);
    }
    graph_free(graph);
    return 0;
}
