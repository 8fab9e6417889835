/* The daemon's server, against clients that are silent, slow, wordy or many. */
#include <event2/event.h>
#include <stdio.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "ctrl/daemon/server.h"
#include "ctrl/daemon/timer.h"
#include "lib/base/vec.h"
#include "test/support/unit.h"

enum {
    BIG_ANSWER = SERVER_MAX_UNSENT * 3 / 4,
};

static struct bench {
    struct event_base *loop;
    struct server *server;
    struct sockaddr_un address;
    struct client *held; /* the latest */
    uint32_t served, left;
    struct pool pool;
    VEC(int) fds;
} bench;

static void serve(void *context, struct client *client, const char *request, size_t size)
{
    (void)context;
    bench.served++;
    if (request && size == 4 && memcmp(request, "hold", size) == 0 && client_hold(client)) {
        bench.held = client;
        return;
    }
    if (request && size == 3 && memcmp(request, "big", size) == 0)
        client_send(client, "%*s", BIG_ANSWER, "");
    else
        client_send(client, "%s", request ? "done" : "too long");
    client_finish(client);
}

static void note_leaving(void *context, struct client *client)
{
    (void)context, (void)client;
    bench.left++;
}

static int open_bench(void **state)
{
    static struct log log = {.fd = STDERR_FILENO, .level = LOG_ERR};
    static const struct service service = {NULL, &log, "\n", serve, note_leaving};
    (void)state;

    alarm(60);
    bench = (struct bench){.loop = event_base_new(), .address.sun_family = AF_UNIX};
    snprintf(bench.address.sun_path + 1, sizeof(bench.address.sun_path) - 1, "test_server %d",
             getpid());
    return server_open(&bench.server, bench.loop, (struct sockaddr *)&bench.address,
                       sizeof(bench.address), &service);
}

static int close_bench(void **state)
{
    (void)state;
    VEC_EACH (fd, &bench.fds)
        close(*fd);
    pool_clear(&bench.pool);
    server_close(bench.server);
    event_base_free(bench.loop);
    return 0;
}

static void run_until(const uint32_t *counter, uint32_t value)
{
    while (*counter < value)
        event_base_loop(bench.loop, EVLOOP_ONCE);
}

static int say(const char *text)
{
    const int fd = socket(AF_UNIX, SOCK_STREAM, 0);

    VEC_PUSH(&bench.pool, &bench.fds, fd);
    assert_int_equal(connect(fd, (struct sockaddr *)&bench.address, sizeof(bench.address)), 0);
    assert_int_equal(write(fd, text, strlen(text)), strlen(text));
    return fd;
}

/* "" if the server hung up. */
static void expect_answer(int fd, const char *answer)
{
    char text[64] = "";

    while (recv(fd, text, sizeof(text) - 1, MSG_DONTWAIT) < 0 && errno == EAGAIN)
        event_base_loop(bench.loop, EVLOOP_NONBLOCK);
    assert_string_equal(text, answer);
}

static void a_request_may_come_in_pieces_and_end_the_input(void **state)
{
    const int fd = say("sh");
    (void)state;

    expect_answer(say("other\n"), "done");
    assert_int_equal(write(fd, "ow\n", 3), 3);
    shutdown(fd, SHUT_WR);
    expect_answer(fd, "done");
    expect_answer(fd, "");
}

static void an_endless_request_is_cut_off(void **state)
{
    char text[2 * SERVER_MAX_REQUEST] = "";
    (void)state;

    memset(text, 'x', sizeof(text) - 1);
    expect_answer(say(text), "too long");
}

static void silent_clients_give_way(void **state)
{
    const int first = say("");
    (void)state;

    for (int i = 0; i < SERVER_MAX_CLIENTS + 20; i++)
        say("");
    expect_answer(say("show\n"), "done");
    expect_answer(first, "");
}

static void held_clients_leave_room_for_others(void **state)
{
    const int first = say("hold\n");
    (void)state;

    for (int i = 1; i < SERVER_MAX_HELD; i++)
        say("hold\n");
    run_until(&bench.served, SERVER_MAX_HELD);
    expect_answer(say("hold\n"), "done");

    shutdown(first, SHUT_RDWR);
    run_until(&bench.left, 1);
    bench.held = NULL;
    say("hold\n");
    run_until(&bench.served, SERVER_MAX_HELD + 2);
    assert_non_null(bench.held);
}

static void a_reader_that_stops_is_sent_a_bounded_amount(void **state)
{
    static const char line[] = "a line of about the length that an event has, give or take\n";
    const int fd = say("hold\n");
    size_t sent = 0;
    char text[4096];
    (void)state;

    run_until(&bench.served, 1);
    for (; client_send(bench.held, "%s", line) && sent < 64UL * SERVER_MAX_BACKLOG;
         sent += strlen(line))
        event_base_loop(bench.loop, EVLOOP_NONBLOCK);
    assert_in_range(sent, SERVER_MAX_BACKLOG, 32UL * SERVER_MAX_BACKLOG);
    expect_answer(say("show\n"), "done");

    while (!client_send(bench.held, "%s", line)) {
        recv(fd, text, sizeof(text), MSG_DONTWAIT);
        event_base_loop(bench.loop, EVLOOP_NONBLOCK);
    }
    assert_int_equal(bench.left, 0);
}

/* How many bytes come before the server hangs up. */
static size_t read_all(int fd)
{
    static char text[1 << 16];
    size_t total = 0;

    for (ssize_t size; (size = recv(fd, text, sizeof(text), MSG_DONTWAIT)) != 0;) {
        total += MAX(size, 0);
        event_base_loop(bench.loop, EVLOOP_NONBLOCK);
    }
    return total;
}

static void unread_answers_do_not_pile_up(void **state)
{
    const int first = say("big\n"), second = say("big\n"), third = say("big\n");
    (void)state;

    run_until(&bench.served, 3);
    assert_in_range(read_all(first), 0, BIG_ANSWER - 1);
    assert_int_equal(read_all(second), BIG_ANSWER);
    assert_int_equal(read_all(third), BIG_ANSWER);
}

static void *no_more_memory(void *memory, size_t size)
{
    (void)memory, (void)size;
    return NULL;
}

static void clients_leave_room_for_timers_when_memory_is_out(void **state)
{
    struct event timers[TIMER_ROOM / 2];
    size_t running = 0;
    (void)state;

    assert_true(timer_make_room(bench.loop));
    for (int i = 1; i < SERVER_MAX_CLIENTS; i++)
        say("");
    expect_answer(say("show\n"), "done");

    event_set_mem_functions(malloc, no_more_memory, free);
    for (size_t i = 0; i < COUNT_OF(timers); i++) {
        evtimer_assign(&timers[i], bench.loop, NULL, NULL);
        timer_set(&timers[i], SPN_SECOND);
        running += evtimer_pending(&timers[i], NULL) != 0;
    }
    event_set_mem_functions(NULL, NULL, NULL);
    for (size_t i = 0; i < COUNT_OF(timers); i++)
        evtimer_del(&timers[i]);
    assert_int_equal(running, COUNT_OF(timers));
}

#define BENCH_TEST(test) cmocka_unit_test_setup_teardown(test, open_bench, close_bench)

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(a_request_may_come_in_pieces_and_end_the_input),
        BENCH_TEST(an_endless_request_is_cut_off),
        BENCH_TEST(silent_clients_give_way),
        BENCH_TEST(held_clients_leave_room_for_others),
        BENCH_TEST(a_reader_that_stops_is_sent_a_bounded_amount),
        BENCH_TEST(unread_answers_do_not_pile_up),
        BENCH_TEST(clients_leave_room_for_timers_when_memory_is_out),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
