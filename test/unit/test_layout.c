/* Pictures are readable. The browser test checks the same with real type. */
#include "test/support/unit.h"

#include "ctrl/lab/draw/layout.h"
#include "ctrl/lab/network/network.h"
#include "test/support/shapes.h"

static uint32_t crossings(const struct layout *layout)
{
    const struct point *at = layout->routers;
    uint32_t count = 0;

    VEC_EACH (a, &layout->graph->links)
        for (const struct graph_link *b = layout->graph->links.items; b < a; b++)
            count += segments_cross(at[a->end[0]], at[a->end[1]], at[b->end[0]], at[b->end[1]]);
    return count;
}

static void assert_readable(const struct layout *layout)
{
    for (uint32_t i = 0; i < layout->graph->routers.count; i++) {
        assert_true(layout->names[i].shown);
        assert_true(boxes_overlap(layout->bounds, box_around(layout->routers[i], 1, 1)));
        for (uint32_t j = 0; j < i; j++)
            assert_true(point_distance(layout->routers[i], layout->routers[j]) >
                        4 * LAYOUT_ROUTER_RADIUS);
    }
}

static void every_router_has_room_and_plane_shapes_lie_flat(void **state)
{
    static const struct {
        const char *recipe;
        bool plane;
    } shapes[] = {
        {"ring:1", true},  {"ring:2", true},       {"ring:40", true},     {"grid:6x9", true},
        {"star:60", true}, {"complete:12", false}, {"random:120", false},
    };

    (void)state;
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        struct pool pool = {0};
        struct graph *graph = shape_recipe(shapes[i].recipe);
        const struct layout layout = layout_new(&pool, graph, true);

        assert_readable(&layout);
        assert_int_equal(crossings(&layout) == 0, shapes[i].plane);
        pool_clear(&pool);
        graph_free(graph);
    }
}

static void components_and_parallel_links_are_set_apart(void **state)
{
    struct pool pool = {0};
    struct graph *graph = shape_parse("1-2:1 2-1:1 3-4:1 4-5:1 5-3:1 8-9:1");
    const struct layout layout = layout_new(&pool, graph, true);

    (void)state;
    assert_readable(&layout);
    assert_int_equal(crossings(&layout), 0);
    assert_true(point_distance(layout.middles[0], layout.middles[1]) > 8);
    pool_clear(&pool);
    graph_free(graph);
}

static void coordinates_are_used_only_if_they_make_a_map(void **state)
{
    struct pool pool = {0};
    struct error error;
    struct graph *graph =
        network_load("config/networks/nordic.gml", &(struct network_options){0}, &error);
    const struct layout map = layout_new(&pool, graph, true);
    const struct point bergen = map.routers[0], oulu = map.routers[7];

    (void)state;
    assert_true(map.map && oulu.x > bergen.x && oulu.y < bergen.y);
    graph->routers.items[3].placed = false;
    assert_false(layout_new(&pool, graph, true).map);

    graph->routers.items[3].placed = true;
    graph->routers.items[3].longitude = -170; /* all the others now crowd at one edge */
    assert_false(layout_new(&pool, graph, true).map);
    pool_clear(&pool);
    graph_free(graph);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_router_has_room_and_plane_shapes_lie_flat),
        cmocka_unit_test(components_and_parallel_links_are_set_apart),
        cmocka_unit_test(coordinates_are_used_only_if_they_make_a_map),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
