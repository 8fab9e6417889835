/*
 * Seeded schedules of faults that stop.
 *
 * Usage: test_schedules [COUNT [FIRST_SEED [ALGORITHM]]]
 */
#include "test/support/schedule.h"
#include "test/support/schedule_range.h"
#include "test/support/unit.h"

static void no_schedule_loops_and_each_ends_on_the_best_trees(void **state)
{
    schedule_range_play(*state, schedule_play);
}

int main(int argc, char **argv)
{
    struct schedule_range range = schedule_range_parse(argc, argv, 500);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(no_schedule_loops_and_each_ends_on_the_best_trees, &range),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
