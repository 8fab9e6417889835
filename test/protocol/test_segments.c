/* Listed access ports: one forwards for each segment, and another takes over in time. */
#include "lib/wire/bytes.h"
#include "test/support/campus.h"

#define FAILOVER_TIME (CAMPUS_DEAD + 100 * SPN_MS)
#define HANDOVER_OUTAGE (CAMPUS_DEAD / 16 + 5 * SPN_MS)

enum {
    FIRST = 0, /* the router that is meant to forward */
    SECOND = 2,
    FAR = 4,
    PROBE = 0xff,
    MANY_HOSTS = 300,    /* more than one claim can list */
    FULL_BACKLOG = 2000, /* more frames than wait for a frozen daemon */
};

/* A ring of six with a switch on two routers, and a host on a third. */
struct dual {
    struct campus *campus;
    struct sim *sim;
    struct sim_place lan;
    struct uplink first, second;
};

static struct dual dual_new(struct spn_settings settings)
{
    struct dual dual = {.campus = campus_new("ring:6", settings)};

    dual.sim = dual.campus->sim;
    dual.lan = campus_add_switch(dual.campus);
    dual.first = campus_add_uplink(dual.campus, FIRST, dual.lan, SIM_LISTED, 2);
    dual.second = campus_add_uplink(dual.campus, SECOND, dual.lan, SIM_LISTED, 1);
    campus_add_host(dual.campus, FAR);
    return dual;
}

static struct dual dual_at_rest(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_new(settings);

    campus_rest(dual.campus, phase);
    assert_true(campus_is_open(dual.campus, dual.first));
    return dual;
}

static void finish(struct campus *campus)
{
    campus_settle(campus);
    sim_advance(campus->sim, SPN_SECOND);
    campus_assert_no_loop(campus);
    campus_free(campus);
}

static void assert_no_outage(const struct campus *campus)
{
    if (campus->outage || campus->dark_since != SPN_NEVER)
        fail_msg("hosts lost each other");
}

static void assert_no_alarm(const struct campus *campus)
{
    assert_int_equal(campus->events[SPN_EVENT_ALARM], 0);
}

/* Unicast to a silent host is back once every router has flushed, and announced to every host. */
static void assert_taken_over(const struct dual *dual, spn_time since, spn_time bound)
{
    const struct campus *campus = dual->campus;

    campus_settle(dual->campus);
    sim_advance(dual->sim, SPN_SECOND);
    assert_true(campus_is_open(campus, dual->second));
    assert_in_range(campus->lit_at - since, 1, bound);
    for (uint32_t router = 0; router < campus->routers; router++)
        if (router != FIRST && campus->announced_at[router] - since > bound)
            fail_msg("router %u did not flush and announce in time", router);
}

static void let_hosts_speak(const struct dual *dual)
{
    uint8_t frame[2 * SPN_MAC_SIZE] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};

    for (uint32_t host = 0; host < MANY_HOSTS; host++) {
        put_integer(frame + SPN_MAC_SIZE, UINT64_C(2) << 40 | host, SPN_MAC_SIZE);
        sim_host_send(dual->sim, 0, frame, sizeof(frame));
    }
    sim_advance(dual->sim, SPN_MS);
    assert_int_equal(sim_access(dual->sim, dual->first.port).hosts, MANY_HOSTS);
}

/* The simulator itself */

static void count_frame(struct campus *campus, uint32_t host, const uint8_t *frame, size_t size)
{
    uint32_t *copies = campus->context;

    copies[host] += size == 1 && frame[0] == PROBE;
}

/* Returns how many copies the far host gets. */
static uint32_t assert_frames_follow_the_flood(const struct dual *dual)
{
    const uint8_t frame[] = {PROBE};
    uint32_t copies[2] = {1, 0};

    dual->campus->on_host = count_frame;
    dual->campus->context = copies;
    sim_host_send(dual->sim, 0, frame, sizeof(frame));
    sim_advance(dual->sim, 10 * SPN_MS);
    dual->campus->on_host = NULL;

    const struct sim_flood flood = sim_flood(dual->sim, (struct sim_place){SIM_HOST, 0});
    for (uint32_t host = 0; host < COUNT_OF(copies); host++)
        assert_int_equal(flood.hosts[host], MIN(copies[host], 2U));
    return flood.hosts[1];
}

static void frames_go_where_the_flood_says(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    assert_int_equal(assert_frames_follow_the_flood(&dual), 1);
    sim_halt(dual.sim, FIRST, SIM_KILL);
    assert_int_equal(assert_frames_follow_the_flood(&dual), 1);
    campus_add_uplink(dual.campus, FIRST, dual.lan, SIM_UNGUARDED, 0);
    assert_int_equal(assert_frames_follow_the_flood(&dual), 2);
    sim_halt(dual.sim, FIRST, SIM_POWER_OFF);
    assert_int_equal(assert_frames_follow_the_flood(&dual), 0);
    assert_int_equal(sim_segment_loops(dual.sim, SIM_LOOP_BY_HAND).total, 10 * SPN_MS);
    campus_free(dual.campus);
}

/* No router can end it, but the port keeps it out of the network. */
static void switches_loop_among_themselves(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);
    const struct sim_place other = sim_add_switch(dual.sim, "other");

    sim_add_wire(dual.sim, dual.lan, other, true);

    const uint32_t wire = sim_add_wire(dual.sim, dual.lan, other, true);
    sim_advance(dual.sim, SPN_SECOND);
    assert_false(campus_is_open(dual.campus, dual.first));
    assert_false(campus_is_open(dual.campus, dual.second));
    sim_set_wire_carrier(dual.sim, wire, false);
    campus_settle(dual.campus);
    assert_int_equal(sim_segment_loops(dual.sim, SIM_LOOP_JOINED).total, SPN_SECOND);
    campus_free(dual.campus);
}

/* One forwarder */

static void switch_on_two_routers(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);
    const struct spn_access_status standby = sim_access(dual.sim, dual.second.port).status;

    assert_int_equal(standby.reason, SPN_REASON_STANDBY);
    assert_int_equal(standby.instead, graph_router_id(FIRST));
    assert_string_equal(standby.instead_port, "acc1");
    assert_null(campus_alarm(dual.campus, FIRST, SPN_ALARM_LOOP));
    assert_null(campus_alarm(dual.campus, SECOND, SPN_ALARM_LOOP));
    finish(dual.campus);
}

/* Between two routers, and between two ports of one. */
static void cable_between_ports(struct spn_settings settings, spn_time phase)
{
    for (uint32_t other = 0; other < 2; other++) {
        struct campus *campus = campus_new("ring:3", settings);
        const struct sim_access_options listed = {0};

        campus_add_host(campus, 0);
        campus_add_host(campus, 2);

        const struct sim_place near = sim_add_access(campus->sim, 0, &listed);
        const struct sim_place far = sim_add_access(campus->sim, other, &listed);
        campus_rest(campus, phase);
        sim_add_wire(campus->sim, near, far, true);
        campus_settle(campus);
        assert_int_equal(campus->events[SPN_EVENT_ACCESS_OPEN], 1);
        assert_no_outage(campus);
        assert_no_alarm(campus);
        finish(campus);
    }
}

/* Failover */

static void uplink_is_pulled(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_set_wire_carrier(dual.sim, dual.first.wire, false);
    assert_taken_over(&dual, dual.campus->watched_at, FAILOVER_TIME);
    assert_true(dual.campus->announced_at[FIRST] <= dual.campus->watched_at + FAILOVER_TIME);
    assert_int_equal(dual.campus->events[SPN_EVENT_EPOCH], 0);

    campus_watch(dual.campus);
    sim_set_wire_carrier(dual.sim, dual.first.wire, true);
    campus_settle(dual.campus);
    assert_true(campus_is_open(dual.campus, dual.first));
    assert_in_range(dual.campus->outage, 1, HANDOVER_OUTAGE);
    assert_no_alarm(dual.campus);
    finish(dual.campus);
}

static void router_loses_power(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_halt(dual.sim, FIRST, SIM_POWER_OFF);
    assert_taken_over(&dual, dual.campus->watched_at, FAILOVER_TIME);
    sim_start(dual.sim, FIRST);
    finish(dual.campus);
}

static void router_stops(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_halt(dual.sim, FIRST, SIM_STOP);
    assert_false(campus_is_open(dual.campus, dual.first));
    assert_taken_over(&dual, dual.campus->watched_at, CAMPUS_DEAD / 2 + 10 * SPN_MS);
    sim_start(dual.sim, FIRST);
    finish(dual.campus);
}

static void router_is_cut_off(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    campus_set_cut_off(dual.campus, FIRST, true);
    assert_taken_over(&dual, dual.campus->watched_at, FAILOVER_TIME);
    campus_set_cut_off(dual.campus, FIRST, false);
    finish(dual.campus);
}

static void router_is_cut_off_in_silence(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    campus_set_muted(dual.campus, FIRST, true);
    assert_taken_over(&dual, dual.campus->watched_at, FAILOVER_TIME);
    campus_set_muted(dual.campus, FIRST, false);
    finish(dual.campus);
}

/* Its kernel forwards until the neighbours give it up, so the outage begins only then. */
static void daemon_is_killed(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_halt(dual.sim, FIRST, SIM_KILL);
    sim_advance(dual.sim, CAMPUS_DEAD + SPN_MS);
    assert_taken_over(&dual, dual.campus->dark_since, FAILOVER_TIME);
    assert_in_range(dual.campus->outage, 1, FAILOVER_TIME);
    assert_true(campus_is_open(dual.campus, dual.first));
    sim_start(dual.sim, FIRST);
    finish(dual.campus);
}

static void forwarder_fails(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_set_fault(dual.sim, FIRST, "a worker has stalled");
    sim_advance(dual.sim, FAILOVER_TIME);
    assert_true(campus_is_open(dual.campus, dual.second));
    sim_set_fault(dual.sim, FIRST, NULL);
    finish(dual.campus);
}

/* The port that hears nothing stays open, but must not announce the hosts that it has lost. */
static void uplink_goes_silent(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    let_hosts_speak(&dual);
    for (uint8_t end = 0; end < 2; end++)
        sim_set_wire_noise(dual.sim, (struct graph_arc){dual.first.wire, end},
                           (struct sim_noise){.loss_percent = 100});
    assert_taken_over(&dual, dual.campus->watched_at, FAILOVER_TIME);
    assert_true(campus_is_open(dual.campus, dual.first));
    assert_int_equal(sim_access(dual.sim, dual.first.port).hosts, 0);
    finish(dual.campus);
}

/* No loop */

/* The split is even, so rank cannot tell the two apart. */
static void split_network_heals(struct spn_settings settings, spn_time phase)
{
    for (spn_time apart = phase; apart < SPN_SECOND; apart += 2 * CAMPUS_HELLO) {
        const struct dual dual = dual_at_rest(settings, phase);
        const struct graph *graph = sim_graph(dual.sim);

        for (uint32_t step = 0; step < 2; step++) {
            for (uint32_t link = 0; link < graph->links.count; link++) {
                const uint32_t *end = graph->links.items[link].end;

                if (((end[0] + 1) % 6 < 3) != ((end[1] + 1) % 6 < 3))
                    sim_set_carrier(dual.sim, link, step);
            }
            sim_advance(dual.sim, apart);
        }
        assert_int_equal(dual.campus->events[SPN_EVENT_ACCESS_OPEN], 0);
        finish(dual.campus);
    }
}

static void daemons_restart_gracefully(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    for (uint32_t router = 0; router < dual.campus->routers; router++) {
        sim_halt(dual.sim, router, SIM_GRACEFUL);
        sim_advance(dual.sim, 2 * SPN_SECOND + phase);
        sim_start(dual.sim, router);
        campus_settle(dual.campus);
    }
    assert_no_outage(dual.campus);
    assert_no_alarm(dual.campus);
    finish(dual.campus);
}

/* Until the neighbour is back it has no epoch of its own, and cannot count its piece. */
static void daemon_restarts_before_its_neighbor(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_halt(dual.sim, FIRST + 1, SIM_GRACEFUL);
    sim_halt(dual.sim, FIRST, SIM_GRACEFUL);
    sim_start(dual.sim, FIRST);
    sim_advance(dual.sim, SPN_SECOND);
    sim_start(dual.sim, FIRST + 1);
    campus_settle(dual.campus);
    assert_no_outage(dual.campus);
    finish(dual.campus);
}

static void daemons_restart_in_any_way(struct spn_settings settings, spn_time phase)
{
    for (uint32_t ways = 0; ways < (SIM_GRACEFUL + 1) * (SIM_GRACEFUL + 1); ways++) {
        const struct dual dual = dual_at_rest(settings, phase);

        sim_halt(dual.sim, FIRST, ways % (SIM_GRACEFUL + 1));
        sim_halt(dual.sim, SECOND, ways / (SIM_GRACEFUL + 1));
        sim_advance(dual.sim, 3 * phase);
        sim_start(dual.sim, SECOND);
        sim_advance(dual.sim, 5 * phase);
        sim_start(dual.sim, FIRST);
        finish(dual.campus);
    }
}

/* The neighbours hold its links for 10 s, and then the standby opens beside its open port. */
static void restart_outlasts_its_grace(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_halt(dual.sim, FIRST, SIM_GRACEFUL);
    sim_advance(dual.sim, 11 * SPN_SECOND);
    assert_true(campus_is_open(dual.campus, dual.first));
    assert_true(campus_is_open(dual.campus, dual.second));

    campus_watch(dual.campus);
    sim_start(dual.sim, FIRST);
    sim_advance(dual.sim, 10 * SPN_MS);
    assert_false(campus_is_open(dual.campus, dual.first));
    assert_no_outage(dual.campus);
    finish(dual.campus);
}

/* Its kernel makes one segment of the two, so one standby opens and serves both. */
static void daemon_is_killed_between_two_switches(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_new(settings);
    const struct sim_place other = campus_add_switch(dual.campus);

    campus_add_uplink(dual.campus, FIRST, other, SIM_LISTED, 2);
    campus_add_uplink(dual.campus, FAR, other, SIM_LISTED, 1);
    campus_rest(dual.campus, phase);
    sim_halt(dual.sim, FIRST, SIM_KILL);
    campus_settle(dual.campus);
    sim_advance(dual.sim, CAMPUS_REST);
    assert_int_equal(dual.campus->events[SPN_EVENT_ACCESS_OPEN], 1);
    assert_in_range(dual.campus->outage, 1, FAILOVER_TIME);
    sim_start(dual.sim, FIRST);
    finish(dual.campus);
}

static void daemon_freezes_and_thaws(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    for (spn_time frozen = phase; frozen < 3 * CAMPUS_DEAD; frozen += CAMPUS_HELLO) {
        sim_set_frozen(dual.sim, FIRST, true);
        sim_advance(dual.sim, frozen);
        sim_set_frozen(dual.sim, FIRST, false);
        campus_settle(dual.campus);
    }
    assert_true(dual.campus->events[SPN_EVENT_ACCESS_OPEN] > 0);
    finish(dual.campus);
}

/* It has missed every claim of its successor, and the trees are quicker than its wire. */
static void daemon_thaws_with_no_news(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);
    const struct graph_arc link = sim_graph(dual.sim)->routers.items[FIRST].ports.items[0];
    const uint8_t junk[1] = {0};

    sim_set_wire_delay(dual.sim, dual.first.wire, 20 * SPN_MS);
    sim_set_wire_carrier(dual.sim, dual.second.wire, false);
    sim_set_frozen(dual.sim, FIRST, true);
    for (uint32_t i = 0; i < FULL_BACKLOG; i++)
        sim_inject(dual.sim, graph_arc_reverse(link), junk, sizeof(junk));
    sim_advance(dual.sim, SPN_SECOND);
    sim_set_wire_carrier(dual.sim, dual.second.wire, true);
    sim_advance(dual.sim, SPN_SECOND);
    assert_true(campus_is_open(dual.campus, dual.second));
    sim_set_frozen(dual.sim, FIRST, false);
    finish(dual.campus);
}

static void daemon_is_blocked(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_set_blocked(dual.sim, FIRST, true);
    sim_advance(dual.sim, 2 * SPN_SECOND);
    sim_set_blocked(dual.sim, FIRST, false);
    campus_settle(dual.campus);
    assert_int_equal(dual.campus->events[SPN_EVENT_ACCESS_CLOSED], 0);
    assert_no_outage(dual.campus);
    finish(dual.campus);
}

/* The deaf one hears no claim, and is kept closed by its own. */
static void standby_is_deaf(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_set_wire_noise(dual.sim, (struct graph_arc){dual.second.wire, 1},
                       (struct sim_noise){.loss_percent = 100});
    sim_advance(dual.sim, CAMPUS_REST);
    assert_false(campus_is_open(dual.campus, dual.second));
    assert_no_outage(dual.campus);
    finish(dual.campus);
}

static void open_segments_are_joined(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_new(settings);
    const struct sim_place other = campus_add_switch(dual.campus);

    campus_add_uplink(dual.campus, FAR, other, SIM_LISTED, 0);
    campus_rest(dual.campus, phase);

    const uint32_t wire = sim_add_wire(dual.sim, dual.lan, other, true);
    campus_settle(dual.campus);

    const struct sim_loop_times loops = sim_segment_loops(dual.sim, SIM_LOOP_JOINED);
    assert_true(dual.campus->duplicated);
    assert_int_equal(loops.count, 1);
    assert_in_range(loops.total, 1, 2 * CAMPUS_HELLO);
    assert_non_null(campus_alarm(dual.campus, FIRST, SPN_ALARM_LOOP));

    campus_watch(dual.campus);
    sim_set_wire_carrier(dual.sim, wire, false);
    campus_settle(dual.campus);
    assert_in_range(dual.campus->outage, 1, FAILOVER_TIME);
    campus_free(dual.campus);
}

/* Drains and priorities */

static void drain_hands_over(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_set_access_drained(dual.sim, dual.first.port, true);
    assert_taken_over(&dual, dual.campus->watched_at, HANDOVER_OUTAGE + 5 * SPN_MS);
    assert_no_alarm(dual.campus);

    sim_set_wire_carrier(dual.sim, dual.second.wire, false);
    campus_settle(dual.campus);
    assert_true(campus_is_open(dual.campus, dual.first));
    finish(dual.campus);
}

/* Or what the first port took in last would come out of the second, onto the same segment. */
static void handover_waits_for_frames_on_their_way(struct spn_settings settings, spn_time phase)
{
    const spn_time hop = 20 * SPN_MS;
    const struct dual dual = dual_new(settings);

    for (uint32_t link = 0; link < dual.campus->routers; link++)
        sim_set_delay(dual.sim, link, hop);
    campus_rest(dual.campus, phase);
    sim_set_access_drained(dual.sim, dual.first.port, true);
    campus_settle(dual.campus);
    assert_true(campus_is_open(dual.campus, dual.second));
    assert_in_range(dual.campus->outage, (SECOND - FIRST) * hop, FAR * hop + HANDOVER_OUTAGE);
    finish(dual.campus);
}

/* For a stop, a drain and a router that is cut off. */
static void port_that_resigns_passes_its_hosts_on(struct spn_settings settings, spn_time phase)
{
    for (uint32_t cause = 0; cause < 3; cause++) {
        settings.key_count = cause % 2;

        const struct dual dual = dual_at_rest(settings, phase);
        let_hosts_speak(&dual);
        if (cause == 0)
            sim_halt(dual.sim, FIRST, SIM_STOP);
        else if (cause == 1)
            sim_set_access_drained(dual.sim, dual.first.port, true);
        else
            campus_set_cut_off(dual.campus, FIRST, true);
        campus_settle(dual.campus);
        assert_int_equal(sim_access(dual.sim, dual.second.port).hosts, MANY_HOSTS);
        finish(dual.campus);
    }
}

static void priority_decides_and_a_tie_does_not(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_set_access_priority(dual.sim, dual.second.port, 2);
    sim_advance(dual.sim, CAMPUS_REST);
    assert_int_equal(dual.campus->events[SPN_EVENT_ACCESS_OPEN], 0);

    campus_watch(dual.campus);
    sim_set_access_priority(dual.sim, dual.second.port, 3);
    assert_taken_over(&dual, dual.campus->watched_at, CAMPUS_HELLO + HANDOVER_OUTAGE + 5 * SPN_MS);
    assert_in_range(dual.campus->outage, 1, HANDOVER_OUTAGE);
    finish(dual.campus);
}

/* A router with no carrier at all may have no timer left that would end the drain. */
static void drained_port_is_unplugged(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_set_access_drained(dual.sim, dual.first.port, true);
    assert_true(sim_access(dual.sim, dual.first.port).status.settling);
    sim_set_wire_carrier(dual.sim, dual.first.wire, false);
    assert_false(sim_access(dual.sim, dual.first.port).status.settling);
    finish(dual.campus);
}

/* It goes on saying that it is open for as long as it is. */
static void drained_port_cannot_close(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_set_stuck(dual.sim, FIRST, true);
    sim_set_access_drained(dual.sim, dual.first.port, true);
    sim_advance(dual.sim, SPN_SECOND);
    campus_assert_no_loop(dual.campus);
    assert_no_outage(dual.campus);
    assert_non_null(campus_alarm(dual.campus, FIRST, SPN_ALARM_ACCESS));
    sim_set_stuck(dual.sim, FIRST, false);
    finish(dual.campus);
}

static void best_port_cannot_open(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_at_rest(settings, phase);

    sim_set_cannot_open(dual.sim, SECOND, true);
    sim_set_access_priority(dual.sim, dual.second.port, 3);
    sim_advance(dual.sim, CAMPUS_REST);
    assert_true(campus_is_open(dual.campus, dual.first));
    assert_in_range(dual.campus->outage, 1, FAILOVER_TIME);
    sim_set_cannot_open(dual.sim, SECOND, false);
    finish(dual.campus);
}

/* Mixed timers. The standby's own decide how soon it takes over. */

static void standby_is_quicker(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_new(settings);

    campus_set_timers(dual.campus, FIRST, 1000, 3500);
    campus_set_timers(dual.campus, SECOND, 20, 70);
    campus_rest(dual.campus, phase);
    sim_advance(dual.sim, CAMPUS_REST);
    assert_int_equal(dual.campus->events[SPN_EVENT_ACCESS_OPEN], 0);
    sim_set_wire_carrier(dual.sim, dual.first.wire, false);
    assert_taken_over(&dual, dual.campus->watched_at + CAMPUS_REST, 75 * SPN_MS);
    finish(dual.campus);
}

/* Its polls do not come back, and it would open between two claims if they got no answer. */
static void quicker_standby_is_in_another_piece(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_new(settings);

    campus_set_timers(dual.campus, FIRST, 1000, 3500);
    campus_rest(dual.campus, phase);
    campus_set_cut_off(dual.campus, SECOND, true);
    sim_advance(dual.sim, CAMPUS_REST);
    if (dual.campus->events[SPN_EVENT_ACCESS_OPEN])
        fail_msg("a port opened beside the forwarder");
    campus_set_cut_off(dual.campus, SECOND, false);
    finish(dual.campus);
}

static void standby_is_slower(struct spn_settings settings, spn_time phase)
{
    const struct dual dual = dual_new(settings);

    campus_set_timers(dual.campus, FIRST, 20, 70);
    campus_set_timers(dual.campus, SECOND, 1000, 3500);
    campus_rest(dual.campus, phase);
    sim_set_wire_carrier(dual.sim, dual.first.wire, false);
    assert_taken_over(&dual, dual.campus->watched_at, 3505 * SPN_MS);
    sim_set_wire_carrier(dual.sim, dual.first.wire, true);
    finish(dual.campus);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        CAMPUS_TEST(frames_go_where_the_flood_says),
        CAMPUS_TEST(switches_loop_among_themselves),
        CAMPUS_TEST(switch_on_two_routers),
        CAMPUS_TEST(cable_between_ports),
        CAMPUS_TEST(uplink_is_pulled),
        CAMPUS_TEST(router_loses_power),
        CAMPUS_TEST(router_stops),
        CAMPUS_TEST(router_is_cut_off),
        CAMPUS_TEST(router_is_cut_off_in_silence),
        CAMPUS_TEST(daemon_is_killed),
        CAMPUS_TEST(forwarder_fails),
        CAMPUS_TEST(uplink_goes_silent),
        CAMPUS_TEST(split_network_heals),
        CAMPUS_TEST(daemons_restart_gracefully),
        CAMPUS_TEST(daemon_restarts_before_its_neighbor),
        CAMPUS_TEST(daemons_restart_in_any_way),
        CAMPUS_TEST(restart_outlasts_its_grace),
        CAMPUS_TEST(daemon_is_killed_between_two_switches),
        CAMPUS_TEST(daemon_freezes_and_thaws),
        CAMPUS_TEST(daemon_thaws_with_no_news),
        CAMPUS_TEST(daemon_is_blocked),
        CAMPUS_TEST(standby_is_deaf),
        CAMPUS_TEST(open_segments_are_joined),
        CAMPUS_TEST(drain_hands_over),
        CAMPUS_TEST(handover_waits_for_frames_on_their_way),
        CAMPUS_TEST(port_that_resigns_passes_its_hosts_on),
        CAMPUS_TEST(priority_decides_and_a_tie_does_not),
        CAMPUS_TEST(drained_port_is_unplugged),
        CAMPUS_TEST(drained_port_cannot_close),
        CAMPUS_TEST(best_port_cannot_open),
        CAMPUS_TEST(standby_is_quicker),
        CAMPUS_TEST(quicker_standby_is_in_another_piece),
        CAMPUS_TEST(standby_is_slower),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
