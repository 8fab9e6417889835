#include "ctrl/common/clock.h"
#include "ctrl/daemon/daemon.h"

void warnings_update(void *context, const char *const *texts, size_t count)
{
    struct daemon *daemon = context;
    struct host_warnings now = {0};

    for (size_t i = 0; i < count; i++)
        host_warn(&now, "%s", texts[i]);
    for (uint32_t i = 0; i < daemon->warnings.count; i++) {
        const char *text = daemon->warnings.texts[i];
        const char *remedy = strstr(text, "; ");

        if (!host_warnings_have(&now, text))
            log_line(&daemon->log, LOG_NOTICE, "no longer so: %.*s",
                     remedy ? (int)(remedy - text) : SPN_TEXT_SIZE, text);
    }
    for (uint32_t i = 0; i < now.count; i++)
        if (!host_warnings_have(&daemon->warnings, now.texts[i]))
            log_line(&daemon->log, LOG_WARNING, "%s", now.texts[i]);
    daemon->warnings = now;
    if (spn_router_set_remarks(daemon->router, texts, count, clock_now()))
        log_line(&daemon->log, LOG_ERR, "cannot report the host's warnings: out of memory");
}
