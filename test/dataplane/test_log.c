/* The daemon's log: levels, the rate limit, and a reader that has stopped reading. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ctrl/daemon/log.h"
#include "test/support/unit.h"

static int ends[2];

static int open_pipe(void **state)
{
    (void)state;
    return pipe(ends) || fcntl(ends[0], F_SETFL, O_NONBLOCK);
}

static int close_pipe(void **state)
{
    (void)state;
    return close(ends[0]) || close(ends[1]);
}

/* What was written since the last call. */
static const char *written(void)
{
    static char text[1 << 17];
    const ssize_t size = read(ends[0], text, sizeof(text) - 1);

    text[MAX(size, 0)] = '\0';
    return text;
}

static void lines_are_levelled_and_stay_one_line(void **state)
{
    struct log log = log_open(ends[1], LOG_NOTICE);
    (void)state;

    log_line(&log, LOG_INFO, "too fine");
    assert_string_equal(written(), "");
    log_line(&log, LOG_WARNING, "a\nb");
    assert_string_equal(strchr(written(), 'Z'), "Z warning: a\\x0ab\n");
}

static void the_journal_gets_a_prefix_and_no_time(void **state)
{
    struct stat status;
    char stream[64];
    (void)state;

    assert_int_equal(fstat(ends[1], &status), 0);
    snprintf(stream, sizeof(stream), "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    setenv("JOURNAL_STREAM", stream, 1);
    struct log log = log_open(ends[1], LOG_INFO);
    unsetenv("JOURNAL_STREAM");
    log_line(&log, LOG_ERR, "trouble");
    assert_string_equal(written(), "<3>trouble\n");
}

static void a_flood_on_one_level_leaves_room_for_errors(void **state)
{
    struct log log = log_open(ends[1], LOG_INFO);
    uint32_t lines = 0;
    (void)state;

    for (; !log.dropped && lines < 100 * LOG_BURST; lines++) {
        log_line(&log, LOG_NOTICE, "flap");
        written();
    }
    assert_in_range(lines, LOG_BURST + 1, 100 * LOG_BURST - 1);
    log_line(&log, LOG_ERR, "trouble");
    assert_non_null(strstr(written(), "error: trouble (1 earlier lines were left out)\n"));
}

static void a_full_pipe_costs_lines_and_not_time(void **state)
{
    struct log log = log_open(ends[1], LOG_INFO);
    (void)state;

    alarm(60);
    for (int i = 0; i < LOG_BURST; i++)
        log_line(&log, LOG_INFO, "%700s", "long");
    assert_true(log.dropped_total > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_are_levelled_and_stay_one_line),
        cmocka_unit_test(the_journal_gets_a_prefix_and_no_time),
        cmocka_unit_test(a_flood_on_one_level_leaves_room_for_errors),
        cmocka_unit_test(a_full_pipe_costs_lines_and_not_time),
    };

    return cmocka_run_group_tests(tests, open_pipe, close_pipe);
}
