#include "ctrl/daemon/await_id.h"

#include <inttypes.h>
#include <signal.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "ctrl/daemon/log.h"

#define RETRY_INTERVAL (200 * SPN_MS)
/* systemd's watchdog runs from READY=1, and the start that follows can be slow. */
#define START_LIMIT (90 * SPN_SECOND)

int config_load_awaiting_id(const char *path, struct config *config, struct error *error)
{
    int result = config_load(path, config, error);

    if (result != -ENODATA)
        return result;
    struct log log = log_open(STDERR_FILENO, config->log_level);
    log_line(&log, LOG_WARNING, "%s; waiting for either", error->message);
    signal(SIGHUP, SIG_IGN);

    /* What gives lo its address may be ordered after this service, and must not wait for it. */
    if (sd_watchdog_enabled(0, NULL) > 0)
        sd_notifyf(0, "WATCHDOG_USEC=%" PRIu64, (uint64_t)START_LIMIT);
    sd_notify(0, "READY=1\nSTATUS=Waiting for an address on lo, or for 'router-id'");
    while (result == -ENODATA) {
        sd_notify(0, "WATCHDOG=1");
        usleep(RETRY_INTERVAL);
        result = config_load(path, config, error);
    }
    sd_notify(0, "STATUS=");
    return result;
}
