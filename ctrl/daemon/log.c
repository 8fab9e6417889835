#include "ctrl/daemon/log.h"

#include <inttypes.h>
#include <poll.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/config.h"
#include "ctrl/common/print.h"

static bool is_journal(int fd)
{
    const char *stream = getenv("JOURNAL_STREAM");
    char ours[48];
    struct stat status;

    if (!stream || fstat(fd, &status))
        return false;
    snprintf(ours, sizeof(ours), "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, ours) == 0;
}

struct log log_open(int fd, int level)
{
    return (struct log){.fd = fd, .level = level, .journal = is_journal(fd)};
}

struct time_text log_time(spn_time moment)
{
    struct time_text result;
    struct timespec wall;
    struct tm parts;

    clock_gettime(CLOCK_REALTIME, &wall);
    const uint64_t then =
        wall.tv_sec * SPN_SECOND + (uint64_t)wall.tv_nsec / 1000 - (clock_now() - moment);
    gmtime_r(&(time_t){(time_t)(then / SPN_SECOND)}, &parts);
    const size_t used = strftime(result.text, sizeof(result.text), "%FT%T", &parts);
    snprintf(result.text + used, sizeof(result.text) - used, ".%06uZ",
             (unsigned)(then % SPN_SECOND));
    return result;
}

static bool within_rate(struct log *log, int level, spn_time now)
{
    return rate_limit_take(&log->limits[level], LOG_BURST, SPN_SECOND / LOG_LINES_PER_SECOND, now);
}

/* A line of at most PIPE_BUF bytes fits wherever poll says that there is room. */
static bool write_line(const struct log *log, int level, spn_time now, const char *message)
{
    struct pollfd room = {.fd = log->fd, .events = POLLOUT};
    char line[PIPE_BUF], *end = line;

    if (log->journal)
        end += sprintf(end, "<%d>", level);
    else
        end += sprintf(end, "%s %s: ", log_time(now).text, config_level_name(level));
    end = print_escape(end, message);
    if (log->dropped)
        end += sprintf(end, " (%" PRIu64 " earlier lines were left out)", log->dropped);
    *end++ = '\n';
    return poll(&room, 1, 0) == 1 && write(log->fd, line, end - line) == end - line;
}

void log_line(struct log *log, int level, const char *format, ...)
{
    const spn_time now = clock_now();
    char message[PIPE_BUF / (PRINT_GROWTH + 1)]; /* leaves room for the rest of the line */
    va_list arguments;

    level = MAX(level, LOG_ERR);
    if (level > log->level)
        return;
    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);

    if (within_rate(log, level, now) && write_line(log, level, now, message)) {
        log->dropped = 0;
    } else {
        log->dropped++;
        log->dropped_total++;
    }
}
