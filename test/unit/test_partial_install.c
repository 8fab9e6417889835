/* The simulator's failing installs leave what a real forwarder could, and all of that. */
#include "lib/base/plan.h"
#include "lib/sim/partial_install.h"
#include "test/support/unit.h"

enum {
    SEEDS = 1000,
    /* Ports or sources: the first is in both plans, two must close and two must open. */
    SUBJECTS = 5,
    OLD = 0x07,
    NEW = 0x19,
};

/* Each subject in the set is a branch, or else a source that has a route. */
static struct spn_plan plan_of(struct pool *pool, uint32_t subjects, bool routed)
{
    struct spn_plan plan = {.branches.words[0] = routed ? 0 : subjects,
                            .routes = POOL_NEW(pool, struct spn_route, SUBJECTS)};

    for (uint32_t i = 0; routed && i < SUBJECTS; i++)
        if (subjects >> i & 1)
            plan.routes[plan.route_count++] = (struct spn_route){i + 1, 0, {{2}}};
    return plan;
}

static uint32_t subjects_of(const struct spn_plan *plan)
{
    uint32_t subjects = (uint32_t)plan->branches.words[0];

    for (uint32_t i = 0; i < plan->route_count; i++)
        subjects |= 1U << (plan->routes[i].source - 1);
    return subjects;
}

/* Bit s of the result says that some seed left the set s open. */
static uint32_t outcomes(bool routed)
{
    struct pool pool = {0};
    const struct spn_plan plan = plan_of(&pool, NEW, routed);
    uint32_t seen = 0;

    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct spn_plan installed = plan_of(&pool, OLD, routed);

        partial_install(&pool, &installed, &plan, seed);
        const uint32_t first = subjects_of(&installed);
        partial_install(&pool, &installed, &plan, seed);
        assert_int_equal(subjects_of(&installed), first);
        seen |= 1U << first;
    }
    pool_clear(&pool);
    return seen;
}

static void any_closings_may_fail_and_after_them_any_openings(void **state)
{
    const uint32_t closing = 1U << OLD | 1U << 0x05 | 1U << 0x03 | 1U << 0x01;
    const uint32_t opening = 1U << 0x09 | 1U << 0x11 | 1U << NEW;

    (void)state;
    assert_int_equal(outcomes(false), closing | opening);
    assert_int_equal(outcomes(true), closing | opening);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_closings_may_fail_and_after_them_any_openings),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
