/* The memory of routers and links: what each update changes, its limits, and its handover. */
#include "lib/health/inventory.h"
#include "test/support/unit.h"

static const struct spn_record NAMED = {.name = "oslo"};

/* Shows it a line of `count` routers whose ids begin at `first`, with or without their names. */
static void see_line(struct inventory *inventory, spn_id first, uint32_t count, bool named,
                     spn_time now)
{
    struct overview overview = {.status.converged = true};
    struct graph *graph = &overview.graph;
    struct error error;

    overview.routers = POOL_NEW(&graph->pool, struct overview_router, count);
    overview.links = POOL_NEW(&graph->pool, struct overview_link, count);
    for (uint32_t i = 0; i < count; i++) {
        error_format(&error, "%u", i);
        graph_add_router(graph, error.message, &error);
        graph->routers.items[i].id = first + i;
        overview.routers[i].record = named ? &NAMED : NULL;
        overview.links[i] = named ? (struct overview_link){7, .ports = {"east", "west"}}
                                  : (struct overview_link){.tag = 7};
        if (i)
            graph_add_link(graph, i - 1, i, 1, 1, &error);
    }
    assert_int_equal(inventory_update(inventory, &overview, now), 0);
    pool_clear(&graph->pool);
}

static void expect_router(const struct inventory *inventory, spn_id id,
                          enum inventory_change change, spn_time lost)
{
    const struct inventory_entry *router = inventory_router(inventory, id);

    assert_non_null(router);
    assert_int_equal(router->change, change);
    assert_int_equal(router->lost, lost);
}

static void a_router_joins_is_lost_and_returns(void **state)
{
    struct inventory inventory = {0};

    (void)state;
    see_line(&inventory, 1, 3, true, 10);
    expect_router(&inventory, 3, INVENTORY_JOINED, 0);
    see_line(&inventory, 1, 3, false, 20);
    expect_router(&inventory, 3, INVENTORY_SAME, 0);
    see_line(&inventory, 1, 2, false, 30);
    expect_router(&inventory, 3, INVENTORY_LOST, 30);
    see_line(&inventory, 1, 2, false, 40);
    expect_router(&inventory, 3, INVENTORY_SAME, 30);
    assert_string_equal(inventory_name(&inventory, 3), "oslo");
    see_line(&inventory, 1, 3, false, 50);
    expect_router(&inventory, 3, INVENTORY_RETURNED, 0);
    assert_int_equal(inventory.count, 5);
    inventory_clear(&inventory);
}

static void a_router_that_has_not_converged_learns_nothing(void **state)
{
    struct inventory inventory = {0};

    (void)state;
    see_line(&inventory, 1, 3, true, 10);
    assert_int_equal(inventory_update(&inventory, &(struct overview){0}, 20), 0);
    expect_router(&inventory, 3, INVENTORY_SAME, 0);
    inventory_clear(&inventory);
}

static void only_what_is_lost_can_be_forgotten(void **state)
{
    struct inventory inventory = {0};

    (void)state;
    see_line(&inventory, 1, 5, true, 10);
    see_line(&inventory, 1, 2, true, 20);
    inventory_forget(&inventory, 1, 2);
    inventory_forget(&inventory, 1, 0);
    assert_int_equal(inventory.count, 9);
    inventory_forget(&inventory, 5, 4); /* the last link of 5, but not of 4 */
    assert_null(inventory_router(&inventory, 5));
    assert_non_null(inventory_router(&inventory, 4));
    inventory_forget(&inventory, 3, 0);
    assert_int_equal(inventory.count, 4);
    inventory_forget(&inventory, 0, 0);
    assert_int_equal(inventory.count, 3);
    inventory_clear(&inventory);
}

static void the_oldest_losses_make_room(void **state)
{
    const uint32_t size = INVENTORY_MAX_LOST_ROUTERS / 2, rounds = 12;
    struct inventory inventory = {0};

    (void)state;
    for (uint32_t round = 1; round <= rounds; round++)
        see_line(&inventory, round * size, size, false, round);
    assert_int_equal(inventory.count,
                     2 * size - 1 + INVENTORY_MAX_LOST_ROUTERS + INVENTORY_MAX_LOST_LINKS);
    expect_router(&inventory, (rounds - 2) * size, INVENTORY_SAME, rounds - 1);
    assert_null(inventory_router(&inventory, (rounds - 2) * size - 1));
    inventory_clear(&inventory);
}

static void a_handover_is_taken_whole_or_not_at_all(void **state)
{
    struct inventory inventory = {0}, next = {0};
    struct pool pool = {0};
    struct writer bytes = {.pool = &pool};

    (void)state;
    see_line(&inventory, 1, 3, true, 10);
    see_line(&inventory, 1, 2, false, 20);
    inventory_write(&inventory, &bytes);
    for (uint32_t size = 0; size < bytes.count; size++) {
        assert_int_equal(inventory_read(&next, reader_of(bytes.items, size)), -EBADMSG);
        assert_int_equal(next.count, 0);
    }
    assert_int_equal(inventory_read(&next, reader_of(bytes.items, bytes.count)), 0);
    expect_router(&next, 3, INVENTORY_SAME, 20);
    assert_string_equal(inventory_name(&next, 3), "oslo");
    assert_string_equal(next.items[3].ports[1], "west");

    see_line(&next, 1, 1, false, 30); /* a loss during the restart */
    expect_router(&next, 2, INVENTORY_LOST, 30);
    inventory_clear(&next);
    bytes.items[0]++;
    assert_int_equal(inventory_read(&next, reader_of(bytes.items, bytes.count)), -EBADMSG);
    inventory_clear(&inventory);
    pool_clear(&pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_router_joins_is_lost_and_returns),
        cmocka_unit_test(a_router_that_has_not_converged_learns_nothing),
        cmocka_unit_test(only_what_is_lost_can_be_forgotten),
        cmocka_unit_test(the_oldest_losses_make_room),
        cmocka_unit_test(a_handover_is_taken_whole_or_not_at_all),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
