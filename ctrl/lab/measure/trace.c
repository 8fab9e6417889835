#include "ctrl/lab/measure/trace.h"

struct trace trace_new(struct pool *pool, uint32_t source, const uint32_t *component,
                       uint32_t routers)
{
    struct trace trace = {.source = source, .copies = POOL_NEW(pool, uint32_t, routers)};

    for (uint32_t router = 0; router < routers; router++)
        trace.due += router != source && component[router] == component[source];
    return trace;
}

int trace_check(const struct trace *trace, const struct netstate *state, const uint32_t *component,
                struct error *error)
{
    const struct lan *lan = &state->lan;
    const uint32_t source = trace->source;
    const bool may_leak = lan_is_host(lan, source) || lan_has_ports_by_hand(lan);

    for (uint32_t router = 0; router < state->whole->routers.count; router++) {
        const char *name = state->whole->routers.items[router].name;
        const uint32_t due = router != source && component[router] == component[source];

        if (!netstate_runs(state, router) || lan_is_switch(lan, router) ||
            trace->copies[router] == due)
            continue;
        if (trace->copies[router] == 1 && router != source &&
            (may_leak || lan_is_host(lan, router)))
            continue;
        if (!trace->copies[router])
            return FAIL(error, EDOM, "it never reached %.64s, a black hole", name);
        return FAIL(error, EDOM, "%.64s got %u copies", name, trace->copies[router]);
    }
    return 0;
}
