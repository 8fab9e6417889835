#include "test/support/schedule_range.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "test/support/unit.h"

struct schedule_range schedule_range_parse(int argc, char **argv, uint64_t default_count)
{
    return (struct schedule_range){
        .count = argc > 1 ? strtoull(argv[1], NULL, 10) : default_count,
        .first_seed = argc > 2 ? strtoull(argv[2], NULL, 10) : 1,
        .algorithm = argc > 3 ? argv[3] : NULL,
    };
}

static enum spn_algorithm algorithm_for(const struct schedule_range *range, uint64_t seed)
{
    for (enum spn_algorithm each = 0; range->algorithm && each < SPN_ALGORITHM_COUNT; each++)
        if (strcmp(range->algorithm, spn_algorithm_name(each)) == 0)
            return each;
    return seed % SPN_ALGORITHM_COUNT;
}

void schedule_range_play(const struct schedule_range *range, schedule_player *play)
{
    for (uint64_t seed = range->first_seed; seed < range->first_seed + range->count; seed++) {
        const enum spn_algorithm algorithm = algorithm_for(range, seed);
        struct error error;

        if (play(seed, algorithm, range->count == 1 ? stdout : NULL, &error) < 0) {
            fflush(stdout);
            fail_msg("seed %" PRIu64 ", %s: %s", seed, spn_algorithm_name(algorithm),
                     error.message);
        }
    }
    print_message("%" PRIu64 " schedules passed\n", range->count);
}
