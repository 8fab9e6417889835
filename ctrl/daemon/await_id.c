#include "ctrl/daemon/await_id.h"

#include <signal.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "ctrl/daemon/log.h"

#define RETRY_INTERVAL (200 * SPN_MS)

int config_load_awaiting_id(const char *path, struct config *config, struct error *error)
{
    int result = config_load(path, config, error);

    if (result != -ENODATA)
        return result;
    struct log log = log_open(STDERR_FILENO, config->log_level);
    log_line(&log, LOG_WARNING, "%s; waiting for either", error->message);
    signal(SIGHUP, SIG_IGN);

    /* What gives lo its address may be ordered after this service, and must not wait for it. */
    sd_notify(0, "READY=1\nSTATUS=Waiting for an address on lo, or for 'router-id'");
    while (result == -ENODATA) {
        sd_notify(0, "WATCHDOG=1");
        usleep(RETRY_INTERVAL);
        result = config_load(path, config, error);
    }
    sd_notify(0, "STATUS=");
    return result;
}
