/* What router r1 finds of faults elsewhere. Ports are eth1, eth2 and so on, in order of the links.
 */
#include "lib/health/diagnosis.h"
#include "test/support/scenario.h"

#define RING "1-2:1 2-3:1 3-4:1 4-5:1 5-1:9"
#define CALENDAR_AT_ZERO (1700000000 * SPN_SECOND) /* the simulator's */

struct watcher {
    struct scenario *scenario;
    struct inventory inventory;
    struct overview overview;
    struct findings findings;
};

static void on_event(struct scenario *scenario, uint32_t router, const struct spn_event *event)
{
    struct watcher *watcher = scenario->context;

    if (router == 0 && event->kind == SPN_EVENT_FORGET)
        inventory_forget(&watcher->inventory, event->neighbor, event->other);
}

static void look(struct watcher *watcher)
{
    const struct sim *sim = watcher->scenario->sim;

    pool_clear(&watcher->overview.graph.pool);
    watcher->overview = (struct overview){0};
    watcher->findings = (struct findings){&watcher->overview, &watcher->inventory,
                                          .calendar_at_zero = CALENDAR_AT_ZERO};
    overview_read(&watcher->overview, sim_router(sim, 0), graph_router_id(0));
    assert_int_equal(inventory_update(&watcher->inventory, &watcher->overview, sim_now(sim)), 0);
    diagnosis_make(&watcher->findings);
}

static void look_after(struct watcher *watcher, uint32_t seconds)
{
    sim_advance(watcher->scenario->sim, seconds * SPN_SECOND);
    look(watcher);
}

static struct sim *start(struct watcher *watcher, const char *network)
{
    const struct sim_options options = {
        .settings = spn_default_settings(), .delay = SCENARIO_DELAY, .beacons = true};

    *watcher = (struct watcher){.scenario = scenario_new_with_options(network, options)};
    watcher->scenario->on_event = on_event;
    watcher->scenario->context = watcher;
    look_after(watcher, 10);
    assert_int_equal(diagnosis_count_faults(&watcher->findings), 0);
    return watcher->scenario->sim;
}

typedef void test_fn(struct watcher *watcher);

static void run(void **state)
{
    test_fn *const *test = *state;
    struct watcher watcher;

    (*test)(&watcher);
    pool_clear(&watcher.overview.graph.pool);
    inventory_clear(&watcher.inventory);
    scenario_free(watcher.scenario);
}

static void print_findings(const struct watcher *watcher)
{
    for (enum finding_kind kind = 0; kind < FINDING_KIND_COUNT; kind++)
        VEC_EACH (finding, &watcher->findings.by_kind[kind])
            print_error("%s: %s\n", finding_kind_name(kind), (*finding)->text.items);
}

static const struct finding *expect(const struct watcher *watcher, enum finding_kind kind,
                                    const char *words)
{
    VEC_EACH (finding, &watcher->findings.by_kind[kind])
        if (strstr((*finding)->text.items, words))
            return *finding;
    print_findings(watcher);
    fail_msg("no finding %s says '%s'", finding_kind_name(kind), words);
    abort();
}

static void expect_faults(const struct watcher *watcher, uint32_t count)
{
    if (diagnosis_count_faults(&watcher->findings) != count)
        print_findings(watcher);
    assert_int_equal(diagnosis_count_faults(&watcher->findings), count);
}

static const struct finding *expect_only(const struct watcher *watcher, enum finding_kind kind,
                                         const char *words)
{
    expect_faults(watcher, 1);
    return expect(watcher, kind, words);
}

/* Asks the last router to forget routers that are numbered from 1, or 0 for none. */
static void forget(struct watcher *watcher, uint32_t a, uint32_t b)
{
    const struct scenario *scenario = watcher->scenario;
    const spn_id first = a ? graph_router_id(a - 1) : 0, second = b ? graph_router_id(b - 1) : 0;

    assert_true(diagnosis_misses(&watcher->findings, first, second));
    spn_router_forget(scenario_router(scenario, scenario->graph->routers.count - 1), first, second,
                      sim_now(scenario->sim));
    look_after(watcher, 2);
    assert_false(diagnosis_misses(&watcher->findings, first, second));
}

static void reboot(struct watcher *watcher, uint32_t router)
{
    const struct spn_settings settings = scenario_settings_of(watcher->scenario, router);

    scenario_reboot(watcher->scenario, router, &settings);
    if (router == 0)
        inventory_clear(&watcher->inventory);
    look_after(watcher, 10);
}

static void a_cut_link_is_one_fault_with_its_date(struct watcher *watcher)
{
    struct sim *sim = start(watcher, RING);

    assert_int_equal(watcher->findings.by_kind[FINDING_NO_SPARE].count, 0);
    sim_set_carrier(sim, 2, false);
    look_after(watcher, 1);
    look_after(watcher, 100);
    const struct finding *fault =
        expect_only(watcher, FINDING_LOST_LINK,
                    "between 10.0.0.3 (3) eth2 and 10.0.0.4 (4) eth1 is lost: no-carrier");
    assert_int_equal(fault->since, CALENDAR_AT_ZERO / SPN_SECOND + 11);
    assert_non_null(strstr(watcher->findings.by_kind[FINDING_NO_SPARE].items[0]->text.items,
                           "cut off 2 routers"));
    assert_int_equal(watcher->findings.by_kind[FINDING_NO_SPARE].count, 4);

    reboot(watcher, 2); /* which then knows nothing of the link but its own port */
    expect_only(watcher, FINDING_LOST_LINK, "(3) eth2 and 10.0.0.4 (4) eth1");
    sim_set_carrier(sim, 2, true);
    look_after(watcher, 10);
    expect_faults(watcher, 0);
}

static void parallel_links_are_told_apart(struct watcher *watcher)
{
    struct sim *sim = start(watcher, "1-2:1 2-3:1 2-3:1 2-3:1");

    sim_set_carrier(sim, 1, false);
    scenario_set_silent(watcher->scenario, FORTH(3), true);
    for (int pass = 0; pass < 2; pass++) { /* from the inventory, and then from the reports alone */
        look_after(watcher, 10);
        expect_faults(watcher, 2);
        expect(watcher, FINDING_LOST_LINK, "(2) eth2 and 10.0.0.3 (3) eth1 is lost: no-carrier");
        expect(watcher, FINDING_LOST_LINK, "(2) eth4 and 10.0.0.3 (3) eth3 is lost");
        inventory_clear(&watcher->inventory);
    }
}

static void a_lost_router_accounts_for_its_links(struct watcher *watcher)
{
    struct sim *sim = start(watcher, RING);

    sim_halt(sim, 2, SIM_POWER_OFF);
    look_after(watcher, 10);
    assert_int_equal(expect_only(watcher, FINDING_LOST_ROUTER, "10.0.0.3 (3) is lost")->ports.count,
                     2);
    reboot(watcher, 0);
    expect_only(watcher, FINDING_LOST_ROUTER, "10.0.0.3 is lost: silent at 10.0.0.2 (2) eth2");
    forget(watcher, 3, 0);
    expect_faults(watcher, 0);

    sim_start(sim, 2);
    look_after(watcher, 10);
    sim_halt(sim, 2, SIM_POWER_OFF);
    look_after(watcher, 10);
    expect_only(watcher, FINDING_LOST_ROUTER, "10.0.0.3 (3) is lost");
}

static void routers_that_go_together_are_one_fault(struct watcher *watcher)
{
    struct sim *sim = start(watcher, "1-2:1 2-3:1 3-4:1 4-5:1 1-6:1");

    sim_halt(sim, 4, SIM_POWER_OFF);
    look_after(watcher, 10);
    sim_set_carrier(sim, 1, false);
    look_after(watcher, 10);
    expect_faults(watcher, 2);
    expect(watcher, FINDING_LOST_ROUTER, "10.0.0.5 (5) is lost");
    expect(watcher, FINDING_LOST_ROUTER,
           "10.0.0.3 (3) and 10.0.0.4 (4) are lost: no-carrier at 10.0.0.2 (2) eth2");

    forget(watcher, 3, 0);
    expect_faults(watcher, 2);
    expect(watcher, FINDING_LOST_ROUTER, "10.0.0.4 (4) is lost");
    forget(watcher, 0, 0);
    expect_faults(watcher, 0);
}

static void only_what_is_named_is_forgotten(struct watcher *watcher)
{
    struct sim *sim = start(watcher, RING " 1-3:9 2-4:9");

    sim_set_carrier(sim, 1, false);
    sim_set_carrier(sim, 2, false);
    look_after(watcher, 5);
    assert_false(diagnosis_misses(&watcher->findings, graph_router_id(1), graph_router_id(3)));
    forget(watcher, 3, 2);
    expect_only(watcher, FINDING_LOST_LINK, "(3) eth2 and 10.0.0.4");
}

static void a_router_that_missed_the_word_forgets_too(struct watcher *watcher)
{
    struct sim *sim = start(watcher, RING);

    sim_halt(sim, 2, SIM_POWER_OFF);
    look_after(watcher, 10);
    watcher->scenario->on_event = NULL;
    forget(watcher, 3, 0);
    assert_null(inventory_router(&watcher->inventory, graph_router_id(2)));
}

static void a_successor_recalls_its_ports(struct watcher *watcher)
{
    struct sim *sim = start(watcher, RING);

    sim_set_carrier(sim, 2, false);
    look_after(watcher, 5);
    const struct spn_report_item item = watcher->overview.routers[2].items.items[0];
    sim_halt(sim, 2, SIM_POWER_OFF);
    sim_start(sim, 2);
    spn_router_recall_port(scenario_router(watcher->scenario, 2), 1, &item);
    look_after(watcher, 10);
    assert_int_equal(watcher->overview.routers[2].items.items[0].since, item.since);
    forget(watcher, 3, 4);
    expect_faults(watcher, 0);
}

static void a_mismatch_from_the_start_is_one_fault(struct watcher *watcher)
{
    struct sim *sim = start(watcher, "1-2:1 2-3:1");
    struct spn_settings settings = scenario_settings_of(watcher->scenario, 2);

    settings.algorithm = SPN_DALAL;
    sim_halt(sim, 1, SIM_POWER_OFF);
    scenario_reboot(watcher->scenario, 2, &settings);
    sim_start(sim, 1);
    reboot(watcher, 0);
    assert_string_equal(
        expect_only(watcher, FINDING_PORT, "10.0.0.2 (2) eth2 and 10.0.0.3 has not come up")->cause,
        "algorithm-mismatch");
}

static void what_comes_back_broken_is_no_longer_forgotten(struct watcher *watcher)
{
    struct sim *sim = start(watcher, RING);
    struct spn_settings settings = scenario_settings_of(watcher->scenario, 2);

    sim_halt(sim, 2, SIM_POWER_OFF);
    look_after(watcher, 10);
    forget(watcher, 3, 0);
    settings.key_count = 1;
    sim_set_settings(sim, 2, &settings);
    sim_start(sim, 2);
    look_after(watcher, 10);
    expect_faults(watcher, 2);
    expect(watcher, FINDING_PORT, "(2) eth2 and 10.0.0.3 has not come up: key-mismatch");

    forget(watcher, 0, 0); /* which holds for as long as it goes on being heard */
    look_after(watcher, 10);
    expect_faults(watcher, 0);
}

static void a_router_that_never_joined_is_not_lost(struct watcher *watcher)
{
    struct sim *sim = start(watcher, "1-2:1 2-3:1");
    struct spn_settings settings = scenario_settings_of(watcher->scenario, 2);

    settings.id = graph_router_id(8);
    settings.algorithm = SPN_DALAL;
    sim_halt(sim, 2, SIM_POWER_OFF);
    sim_set_settings(sim, 2, &settings);
    sim_start(sim, 2);
    look_after(watcher, 10);
    expect_faults(watcher, 2);
    expect(watcher, FINDING_LOST_ROUTER, "10.0.0.3 (3) is lost");
    expect(watcher, FINDING_PORT, "(2) eth2 and 10.0.0.9 has not come up");
}

static void a_hop_where_frames_stop_is_named_once(struct watcher *watcher)
{
    struct sim *sim = start(watcher, RING);

    sim_set_data_loss(sim, FORTH(2), 100);
    look_after(watcher, 15);
    const struct finding *fault = expect_only(watcher, FINDING_DATA_PATH, "10.0.0.3 (3) eth2");
    assert_int_equal(fault->routers.items[0], graph_router_id(2));
    assert_int_equal(fault->routers.items[1], graph_router_id(3));
    assert_string_equal(fault->ports.items[1].name, "eth1");
}

static void a_faulty_forwarder_is_one_fault(struct watcher *watcher)
{
    struct sim *sim = start(watcher, "1-2:1 2-3:1 3-4:1");

    sim_set_fault(sim, 2, "the bridge is down");
    look_after(watcher, 30);
    expect_only(watcher, FINDING_ALARM, "on 10.0.0.3 (3): forwarder: the bridge is down");
    assert_int_equal(watcher->findings.by_kind[FINDING_DRAINED].count, 0);
    assert_int_equal(watcher->findings.by_kind[FINDING_INTERFACE_DOWN].count, 0);
}

static void a_loop_that_all_see_is_one_fault(struct watcher *watcher)
{
    sim_set_patched(start(watcher, RING), 1, 3, true);
    look_after(watcher, 15);
    assert_true(expect_only(watcher, FINDING_ALARM, "loop: ")->routers.count > 1);
}

static void twins_raise_one_alarm_and_lose_nothing(struct watcher *watcher)
{
    start(watcher, RING);
    struct spn_settings settings = scenario_settings_of(watcher->scenario, 3);
    settings.id = graph_router_id(1);
    scenario_reboot(watcher->scenario, 3, &settings);
    look_after(watcher, 10);
    expect_only(watcher, FINDING_ALARM, "duplicate-id: ");
    reboot(watcher, 3);
    expect_faults(watcher, 0);
}

static void a_lossy_link_is_held_out(struct watcher *watcher)
{
    sim_set_noise(start(watcher, RING), FORTH(2), (struct sim_noise){.lose_every = 3});
    look_after(watcher, 30);
    expect_only(watcher, FINDING_HELD_OUT, "(3) eth2 and 10.0.0.4 (4) eth1 is held out: lossy");
}

static void what_is_meant_is_only_a_remark(struct watcher *watcher)
{
    static const char *const warnings[] = {"a rule drops IP"};
    struct sim *sim = start(watcher, RING);

    sim_set_drained(sim, BACK(2), true);
    sim_set_drained(sim, FORTH(4), true);
    sim_set_interface(sim, 1, false);
    for (uint32_t router = 1; router < 3; router++)
        spn_router_set_remarks(scenario_router(watcher->scenario, router), warnings, 1,
                               sim_now(sim));
    sim_set_beacons(sim, 4, false);
    reboot(watcher, 4);
    expect_faults(watcher, 0);
    expect(watcher, FINDING_DRAINED, "is drained by 10.0.0.4 (4)");
    expect(watcher, FINDING_DRAINED, "and 10.0.0.5 (5) is drained");
    assert_int_equal(watcher->findings.by_kind[FINDING_DRAINED].count, 2);
    expect(watcher, FINDING_INTERFACE_DOWN, "10.0.0.2 (2)");
    expect(watcher, FINDING_HOST, "on 10.0.0.2 (2) and 10.0.0.3 (3): a rule drops IP");
    expect(watcher, FINDING_NO_REPORT, "10.0.0.5 (5)");

    sim_set_carrier(sim, 2, false);
    look_after(watcher, 5);
    expect_faults(watcher, 0);
    expect(watcher, FINDING_DRAINED, "is drained and down");

    sim_halt(sim, 1, SIM_GRACEFUL);
    look_after(watcher, 2);
    expect_faults(watcher, 0);
    expect(watcher, FINDING_RESTARTING, "10.0.0.2 (2)");
}

static void a_stalled_epoch_is_a_fault(struct watcher *watcher)
{
    struct sim *sim = start(watcher, RING);

    sim_set_blocked(sim, 2, true);
    sim_set_cost(sim, FORTH(0), 5);
    sim_advance(sim, 500 * SPN_MS);
    look(watcher);
    expect(watcher, FINDING_NOT_CONVERGED, "it is in the step");
}

static void reports_that_lag_behind_the_topology_are_noticed(struct watcher *watcher)
{
    struct sim *sim = start(watcher, RING);

    sim_set_carrier(sim, 2, false);
    sim_advance(sim, 10 * SPN_MS);
    look(watcher);
    assert_true(watcher->overview.status.converged && watcher->overview.in_flux);
    look_after(watcher, 1);
    assert_false(watcher->overview.in_flux);
}

#define TEST(test)                                                     \
    {                                                                  \
        .name = #test, .test_func = run, .initial_state = &(test_fn *) \
        {                                                              \
            test                                                       \
        }                                                              \
    }

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_cut_link_is_one_fault_with_its_date),
        TEST(parallel_links_are_told_apart),
        TEST(a_lost_router_accounts_for_its_links),
        TEST(routers_that_go_together_are_one_fault),
        TEST(only_what_is_named_is_forgotten),
        TEST(a_router_that_missed_the_word_forgets_too),
        TEST(a_successor_recalls_its_ports),
        TEST(a_mismatch_from_the_start_is_one_fault),
        TEST(what_comes_back_broken_is_no_longer_forgotten),
        TEST(a_router_that_never_joined_is_not_lost),
        TEST(a_hop_where_frames_stop_is_named_once),
        TEST(a_faulty_forwarder_is_one_fault),
        TEST(a_loop_that_all_see_is_one_fault),
        TEST(twins_raise_one_alarm_and_lose_nothing),
        TEST(a_lossy_link_is_held_out),
        TEST(what_is_meant_is_only_a_remark),
        TEST(a_stalled_epoch_is_a_fault),
        TEST(reports_that_lag_behind_the_topology_are_noticed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
