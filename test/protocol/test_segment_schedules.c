/*
 * Seeded schedules of faults that stop, in networks with segments.
 *
 * Usage: test_segment_schedules [COUNT [FIRST_SEED [ALGORITHM]]]
 */
#include "test/support/schedule.h"
#include "test/support/schedule_range.h"
#include "test/support/unit.h"

static void no_router_causes_a_loop_and_each_segment_ends_with_its_best_port(void **state)
{
    schedule_range_play(*state, schedule_play_with_segments);
}

int main(int argc, char **argv)
{
    struct schedule_range range = schedule_range_parse(argc, argv, 30);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(no_router_causes_a_loop_and_each_segment_ends_with_its_best_port,
                                  &range),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
