/*
 * Whether this router's frames reach given others. Its report names them and its next beacon, and
 * each says in its own report when that beacon or a later one has come.
 *
 * The question travels between routers and not in the beacon, so no host can cause a flood. The
 * answer is worked out from the stored question each time, and so goes when the question does.
 */
#include <errno.h>

#include "lib/router/router.h"

bool trace_is_running(const struct spn_router *router)
{
    return router->host.now < router->reporting.trace_until;
}

int spn_router_trace(struct spn_router *router, const spn_id *routers, size_t count, spn_time now)
{
    struct reporting *reporting = &router->reporting;

    if (count > SPN_MAX_TRACED)
        return -EINVAL;
    router->host.now = now;
    reporting->due_at = now;
    reporting->trace_until = count ? now + SPN_TRACE_TIME : 0;
    if (!count)
        return 0;
    reporting->trace = (struct trace_entry){router->beacons.number + 1, .count = (uint32_t)count};
    memcpy(reporting->trace.routers, routers, count * sizeof(*routers));
    router->beacons.send_at = now;
    return 0;
}

uint64_t trace_asked_of(const struct spn_router *router, const struct record_message *record)
{
    struct reader entries = record->entries;
    struct trace_entry trace;

    if (report_next_trace(&entries, &trace))
        for (uint32_t i = 0; i < trace.count; i++)
            if (trace.routers[i] == router->host.settings.id)
                return trace.number;
    return 0;
}

void trace_look_again(struct spn_router *router)
{
    router->reporting.may_be_traced = true;
}

/*
 * Returns whether any source asks. Beacons cause no pass, so while an answer is owed the report is
 * written again and again.
 */
static bool write_answers(struct spn_router *router, const struct report_writer *report)
{
    bool asked = false;

    VEC_EACH (source, &router->beacons.sources) {
        const struct record_message *record = records_find(router, spn_node_id(source->node));
        const uint64_t number =
            record && record->node == source->node ? trace_asked_of(router, record) : 0;

        if (!number)
            continue;
        asked = true;
        if (source->number >= number)
            report_write_reached(report, (struct reached_entry){source->node, number});
        else
            router->reporting.due_at = router->host.now + TRACE_INTERVAL;
    }
    return asked;
}

void trace_write(struct spn_router *router, const struct report_writer *report)
{
    struct reporting *reporting = &router->reporting;

    if (trace_is_running(router))
        report_write_trace(report, &reporting->trace);
    if (reporting->may_be_traced)
        reporting->may_be_traced = write_answers(router, report);
}

bool spn_router_reached(const struct spn_router *router, spn_id id)
{
    const struct record_message *record = records_find(router, id);
    struct reader entries = record ? record->entries : (struct reader){0};

    for (struct reached_entry reached; report_next_reached(&entries, &reached);)
        if (reached.source == router->host.node && reached.number == router->reporting.trace.number)
            return true;
    return false;
}
