/* What access ports cost the daemon, however many they are and whatever their hosts send. */
#include <event2/event.h>
#include <fcntl.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/daemon/daemon.h"
#include "test/fuzz/no_dataplane.h"
#include "test/support/unit.h"

static struct daemon *subject;
static int log_pipe[2];

static void ignore(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what, (void)context;
}

/* A daemon whose timers never fire. */
static int set_up(void **state)
{
    (void)state;

    assert_int_equal(pipe2(log_pipe, O_NONBLOCK), 0);
    subject = calloc(1, sizeof(*subject));
    subject->config = config_default(SPN_GHS);
    subject->config.router.id = 1;
    subject->phase = PHASE_RUNNING;
    subject->log = log_open(log_pipe[1], LOG_INFO);
    subject->loop = event_base_new();
    for (size_t i = 0; i < TIMER_COUNT; i++)
        subject->timers[i] = evtimer_new(subject->loop, ignore, NULL);
    return driver_open(subject, false, &(struct error){0});
}

static int tear_down(void **state)
{
    (void)state;
    spn_router_free(subject->router);
    free(subject->access.ports);
    for (size_t i = 0; i < TIMER_COUNT; i++)
        event_free(subject->timers[i]);
    event_base_free(subject->loop);
    free(subject);
    return close(log_pipe[0]) || close(log_pipe[1]);
}

/* The port, called tapN, is found open or else is missing. */
static void report(spn_access port, bool open)
{
    struct access_state state = {.open = open, .link = {.present = open, .carrier = open}};

    snprintf(state.name, sizeof(state.name), "tap%u", port);
    access_ports_report(subject, port, &state);
}

static void emit(spn_access port, enum spn_reason reason)
{
    events_take(subject, &(struct spn_event){
                             .kind = reason ? SPN_EVENT_ACCESS_CLOSED : SPN_EVENT_ACCESS_OPEN,
                             .access = port,
                             .reason = reason,
                         });
}

/* Reviews the ports, and returns what that has logged, from the level on. */
static const char *review(void)
{
    static char text[PIPE_BUF];

    access_watch_review(subject);
    const ssize_t size = read(log_pipe[0], text, sizeof(text) - 1);
    text[MAX(size, 0)] = '\0';
    return *text ? strchr(text, ' ') + 1 : text;
}

static void a_restless_port_has_few_events_and_ends_with_the_truth(void **state)
{
    const spn_time start = clock_now();
    (void)state;

    report(0, true);
    for (int i = 0; i < 400; i++)
        emit(0, i % 2 ? SPN_REASON_STANDBY : SPN_REASON_NONE);
    emit(0, SPN_REASON_LOOP);
    assert_in_range(subject->event_count, 16, 16 + (clock_now() - start) / SPN_SECOND);
    assert_int_equal(subject->access.ports[0].openings, 200);

    subject->access.ports[0].watch.events = (struct rate_limit){0}; /* as time would */
    review();
    assert_int_equal(subject->events[subject->event_count - 1].event.reason, SPN_REASON_LOOP);
}

static void many_ports_crowd_out_no_event(void **state)
{
    (void)state;
    for (spn_access port = 0; port < (spn_access)SPN_MAX_ACCESS; port++) {
        report(port, true);
        emit(port, SPN_REASON_NONE);
    }
    events_take(subject, &(struct spn_event){.kind = SPN_EVENT_SWITCH});
    assert_int_equal(subject->events_missed, 0);

    const uint32_t published = subject->event_count - 1;
    subject->event_count = 0;
    review();
    assert_int_equal(published + subject->event_count, SPN_MAX_ACCESS);
}

static void an_event_keeps_the_name_of_a_port_that_has_gone(void **state)
{
    (void)state;
    report(0, true);
    emit(0, SPN_REASON_NO_CARRIER);
    access_ports_report(subject, 0, NULL);
    access_ports_report(subject, 0, &(struct access_state){.name = "other"});
    assert_string_equal(subject->events[0].access, "tap0");
}

static void ports_that_change_together_share_a_line(void **state)
{
    (void)state;
    for (spn_access port = 0; port < 200; port++)
        report(port, true);
    assert_string_equal(review(),
                        "info: 200 access ports forward: tap0, tap1, tap2, tap3 and more\n");
    assert_string_equal(review(), "");
    report(7, false);
    assert_non_null(strstr(review(), "warning: access port tap7 is missing; there is no such"));
}

static void a_restless_port_has_few_lines_and_ends_with_the_truth(void **state)
{
    const spn_time start = clock_now();
    uint32_t lines = 0;
    (void)state;

    for (int i = 0; i < 101; i++) {
        access_ports_report(subject, 0, NULL);
        report(0, i % 2);
        lines += *review() != '\0';
    }
    assert_in_range(lines, 20, 20 + (clock_now() - start) / (10 * SPN_SECOND));

    access_ports_report(subject, 0, NULL);
    report(0, true);
    evtimer_del(subject->timers[TIMER_ACCESS]);
    subject->access.reviews.full_at += 3600 * SPN_SECOND;
    assert_string_equal(review(), "");
    assert_true(evtimer_pending(subject->timers[TIMER_ACCESS], NULL));
    subject->access.reviews = (struct rate_limit){0};
    assert_string_equal(review(), "info: access port tap0 forwards\n");
}

static void claims_cause_few_passes_and_hold_up_nothing_else(void **state)
{
    const struct dataplane_listener *listener = &subject->dataplane->listener;
    const uint8_t frame[SPN_MAX_CLAIM] = {0};
    const spn_time start = clock_now();
    uint32_t passes = 0;
    (void)state;

    report(0, false);
    for (int i = 0; i < 10000; i++) {
        evtimer_del(subject->timers[TIMER_ROUTER]);
        listener->claim(subject, 0, frame, sizeof(frame));
        listener->settle(subject);
        passes += !subject->heard_claims;
        assert_true(!subject->heard_claims || evtimer_pending(subject->timers[TIMER_ROUTER], NULL));
    }
    assert_in_range(passes, 1, 2 + (clock_now() - start) / SPN_MS);
    assert_int_equal(spn_router_counters(subject->router).claims_refused, 10000);

    listener->claim(subject, 0, frame, sizeof(frame));
    listener->frame(subject, 0, frame, sizeof(frame));
    listener->settle(subject);
    assert_false(subject->heard_claims);
}

#define DAEMON_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        DAEMON_TEST(a_restless_port_has_few_events_and_ends_with_the_truth),
        DAEMON_TEST(many_ports_crowd_out_no_event),
        DAEMON_TEST(an_event_keeps_the_name_of_a_port_that_has_gone),
        DAEMON_TEST(ports_that_change_together_share_a_line),
        DAEMON_TEST(a_restless_port_has_few_lines_and_ends_with_the_truth),
        DAEMON_TEST(claims_cause_few_passes_and_hold_up_nothing_else),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
