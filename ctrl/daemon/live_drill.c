/*
 * A live drill: one port is failed for a while, and the recovery is timed. The clock is the
 * daemon's, so the port comes back whatever becomes of the client that asked.
 */
#include "ctrl/common/clock.h"
#include "ctrl/common/pool_try.h"
#include "ctrl/common/print.h"
#include "ctrl/daemon/daemon.h"
#include "ctrl/daemon/timer.h"
#include "lib/base/bisect.h"
#include "lib/base/union_find.h"

#define RETURN_LIMIT (80 * SPN_SECOND) /* for the link to be used again, after the longest hold */
#define RETURN_CHECK (100 * SPN_MS)

static bool is_link(const struct spn_site *site, const struct spn_link *link, spn_id a, spn_id b,
                    uint32_t tag)
{
    const spn_id from = spn_node_id(site->node), to = spn_node_id(link->neighbor);

    return link->tag == tag && ((from == a && to == b) || (from == b && to == a));
}

/* Counts what the network would be without the port's link, or 0 if the topology is unknown. */
static int count_components(struct pool *pool, const struct daemon *daemon,
                            const struct spn_port_status *port)
{
    const struct spn_topology *topology = spn_router_topology(daemon->router);
    const uint32_t count = topology->site_count;
    uint32_t *sets = union_find_new(pool, count), components = count;

    for (uint32_t i = 0; i < count; i++) {
        const struct spn_site *site = &topology->sites[i];

        for (const struct spn_link *link = site->links; link < site->links + site->link_count;
             link++) {
            const uint32_t far = BISECT(j, count, topology->sites[j].node < link->neighbor);

            if (far == count || topology->sites[far].node != link->neighbor ||
                is_link(site, link, daemon->config.router.id, port->neighbor, port->tag))
                continue;
            const uint32_t ours = union_find_root(sets, i), theirs = union_find_root(sets, far);
            components -= ours != theirs;
            sets[ours] = theirs;
        }
    }
    return (int)components;
}

static int check_spare(const struct daemon *daemon, spn_port port, struct error *error)
{
    const struct spn_port_status status = spn_router_port_status(daemon->router, port);
    struct pool pool = {0};
    const int components = POOL_TRY(&pool, error, count_components(&pool, daemon, &status));

    pool_clear(&pool);
    if (components < 0)
        return components;
    if (components != 1)
        return FAIL(error, EPERM, "losing %s would split the network; --force does it anyway",
                    ports_name(daemon, port));
    return 0;
}

static int check_drains(const struct daemon *daemon, spn_port port, struct error *error)
{
    const struct port_terms before = forecast_terms(daemon);
    struct port_terms after = before;
    struct error harm;

    after.costs[port] = 0;
    const int failure = forecast_check(daemon, &before, &after, FORECAST_AHEAD, &harm);
    if (failure == -EBUSY)
        return FAIL(error, EPERM, "losing %s would put %s; --force does it anyway",
                    ports_name(daemon, port), harm.message);
    return failure ? FAIL(error, -failure, "%s", harm.message) : 0;
}

int live_drill_check(const struct daemon *daemon, spn_port port, bool force, struct error *error)
{
    const struct spn_port_status status = spn_router_port_status(daemon->router, port);
    const char *name = ports_name(daemon, port);

    if (daemon->drill.port != SPN_PORT_NONE)
        return FAIL(error, EBUSY, "a drill is already under way on %s",
                    ports_name(daemon, daemon->drill.port));
    if (!status.neighbor)
        return FAIL(error, ENOLINK, "%s has no neighbour (%s), so there is nothing to fail", name,
                    spn_reason_name(status.reason));
    if (!force && !spn_router_status(daemon->router).converged)
        return FAIL(error, EAGAIN, "the network is still changing; try again, or use --force");
    if (force)
        return 0;

    const int failure = check_spare(daemon, port, error);
    return failure ? failure : check_drains(daemon, port, error);
}

void live_drill_start(struct daemon *daemon, spn_port port, spn_time duration)
{
    const struct spn_port_status status = spn_router_port_status(daemon->router, port);

    daemon->drill = (struct live_drill){
        .port = port,
        .was_forwarding = status.forwarding,
        .held_out = status.held_out,
        .duration = duration,
        .failed = clock_now(),
    };
    ports_update(daemon, port);
    driver_run(daemon);
    timer_set(daemon->timers[TIMER_DRILL], duration);
    log_line(&daemon->log, LOG_NOTICE, "%s: failed by a drill for %g s", ports_name(daemon, port),
             (double)duration / SPN_SECOND);
}

void live_drill_observe(struct live_drill *drill, const struct spn_event *event)
{
    const bool final = event->kind == SPN_EVENT_SWITCH && !event->interim;
    const bool both_ends_open = event->kind == SPN_EVENT_REPAIR && event->port == SPN_PORT_NONE;

    if (drill->port == SPN_PORT_NONE)
        return;
    if (event->kind == SPN_EVENT_HELD_OUT && event->port == drill->port)
        drill->held_out = event->reason;
    if (drill->restored) {
        drill->returned = final ? event->time : drill->returned;
        return;
    }
    if (!drill->repaired && (both_ends_open || event->kind == SPN_EVENT_SWITCH))
        drill->repaired = event->time;
    if (final && !drill->switched)
        drill->switched = event->time;
}

static json_t *milliseconds(spn_time from, spn_time to)
{
    return to ? json_real((double)(to - from) / SPN_MS) : json_null();
}

static json_t *report(const struct daemon *daemon)
{
    const struct live_drill *drill = &daemon->drill;

    return json_pack(
        "{s:o, s:f, s:b, s:o, s:o, s:o, s:s?}", "port", json_text(ports_name(daemon, drill->port)),
        "seconds", (double)drill->duration / SPN_SECOND, "was_forwarding", drill->was_forwarding,
        "repair_ms", milliseconds(drill->failed, drill->was_forwarding ? drill->repaired : 0),
        "final_tree_ms", milliseconds(drill->failed, drill->switched), "return_ms",
        milliseconds(drill->restored, drill->returned), "held_out",
        drill->held_out ? spn_reason_name(drill->held_out) : NULL);
}

static void finish(struct daemon *daemon, const char *failure)
{
    waiters_answer(daemon, WAIT_DRILLED, report(daemon), failure);
    daemon->drill.port = SPN_PORT_NONE;
}

static void restore(struct daemon *daemon)
{
    struct live_drill *drill = &daemon->drill;

    drill->restored = clock_now();
    ports_update(daemon, drill->port);
    driver_run(daemon);
    log_line(&daemon->log, LOG_NOTICE, "%s: restored after the drill",
             ports_name(daemon, drill->port));
}

static bool has_returned(const struct daemon *daemon)
{
    const struct spn_port_status status =
        spn_router_port_status(daemon->router, daemon->drill.port);

    return daemon->drill.returned && status.neighbor && spn_router_status(daemon->router).converged;
}

void live_drill_advance(struct daemon *daemon)
{
    const struct live_drill *drill = &daemon->drill;
    const spn_time now = clock_now(), end = drill->failed + drill->duration;

    if (drill->port == SPN_PORT_NONE)
        return;
    if (!spn_portset_has(&daemon->active_ports, drill->port))
        finish(daemon, "the port was removed during the drill");
    else if (!drill->restored && now >= end)
        restore(daemon);
    else if (has_returned(daemon))
        finish(daemon, NULL);
    else if (drill->restored && now >= drill->restored + RETURN_LIMIT)
        finish(daemon, "the port was restored, but its link has not come back; see `show ports`");
    if (drill->port != SPN_PORT_NONE)
        timer_set(daemon->timers[TIMER_DRILL], drill->restored ? RETURN_CHECK : end - now);
}
