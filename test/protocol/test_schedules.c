/*
 * Seeded fault schedules, shared out among the algorithms. A single one prints its events.
 *
 * Usage: test_schedules [COUNT [FIRST_SEED [ALGORITHM]]]
 */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "test/support/schedule.h"
#include "test/support/unit.h"

struct schedule_range {
    uint64_t count, first_seed;
    const char *algorithm; /* NULL for each in turn */
};

static enum spn_algorithm algorithm_for(const struct schedule_range *range, uint64_t seed)
{
    for (enum spn_algorithm each = 0; range->algorithm && each < SPN_ALGORITHM_COUNT; each++)
        if (strcmp(range->algorithm, spn_algorithm_name(each)) == 0)
            return each;
    return seed % SPN_ALGORITHM_COUNT;
}

static void no_schedule_loops_and_each_ends_on_the_best_trees(void **state)
{
    const struct schedule_range *range = *state;

    for (uint64_t seed = range->first_seed; seed < range->first_seed + range->count; seed++) {
        const enum spn_algorithm algorithm = algorithm_for(range, seed);
        struct error error;

        if (schedule_play(seed, algorithm, range->count == 1 ? stdout : NULL, &error) < 0)
            fail_msg("seed %" PRIu64 ", %s: %s", seed, spn_algorithm_name(algorithm),
                     error.message);
    }
    print_message("%" PRIu64 " schedules passed\n", range->count);
}

int main(int argc, char **argv)
{
    struct schedule_range range = {
        .count = argc > 1 ? strtoull(argv[1], NULL, 10) : 3000,
        .first_seed = argc > 2 ? strtoull(argv[2], NULL, 10) : 1,
        .algorithm = argc > 3 ? argv[3] : NULL,
    };
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(no_schedule_loops_and_each_ends_on_the_best_trees, &range),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
