/*
 * Seeded schedules of faults that never stop.
 *
 * Usage: test_sick_schedules [COUNT [FIRST_SEED [ALGORITHM]]]
 */
#include "test/support/schedule_range.h"
#include "test/support/sick_schedule.h"
#include "test/support/unit.h"

static void the_healthy_part_delivers_while_the_rest_stays_sick(void **state)
{
    schedule_range_play(*state, sick_schedule_play);
}

int main(int argc, char **argv)
{
    struct schedule_range range = schedule_range_parse(argc, argv, 24);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(the_healthy_part_delivers_while_the_rest_stays_sick, &range),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
