#include "lib/health/finding.h"

#include <stdarg.h>

enum {
    LISTED_ROUTERS = 5,
};

const char *finding_kind_name(enum finding_kind kind)
{
    static const char *const names[FINDING_KIND_COUNT] = {
        [FINDING_NOT_CONVERGED] = "not-converged",
        [FINDING_LOST_ROUTER] = "lost-router",
        [FINDING_LOST_LINK] = "lost-link",
        [FINDING_ALARM] = "alarm",
        [FINDING_DATA_PATH] = "data-path",
        [FINDING_HELD_OUT] = "held-out",
        [FINDING_PORT] = "port",
        [FINDING_RESTARTING] = "restarting",
        [FINDING_DRAINED] = "drained",
        [FINDING_INTERFACE_DOWN] = "interface-down",
        [FINDING_HOST] = "host",
        [FINDING_NO_REPORT] = "no-report",
        [FINDING_CUT_SHORT] = "cut-short",
        [FINDING_NO_SPARE] = "no-spare",
    };

    return names[kind];
}

const char *findings_name(const struct findings *findings, spn_id id)
{
    const uint32_t router = overview_find(findings->overview, id);
    const char *name = router == GRAPH_NONE ? NULL : overview_name(findings->overview, router);

    return name ? name : inventory_name(findings->inventory, id);
}

struct router_label findings_label(const struct findings *findings, spn_id id)
{
    return id_label(id, findings_name(findings, id));
}

struct finding *finding_new(struct findings *findings, enum finding_kind kind, uint64_t since)
{
    struct finding *finding = POOL_NEW(findings_pool(findings), struct finding, 1);

    *finding = (struct finding){.kind = kind, .since = since};
    VEC_PUSH(findings_pool(findings), &findings->by_kind[kind], finding);
    return finding;
}

void finding_add_router(struct findings *findings, struct finding *finding, spn_id id)
{
    VEC_PUSH(findings_pool(findings), &finding->routers, id);
}

void finding_add_link(struct findings *findings, struct finding *finding,
                      const struct finding_port ends[2])
{
    for (const struct finding_port *end = ends; end < ends + 2 && end->router; end++) {
        finding_add_router(findings, finding, end->router);
        VEC_PUSH(findings_pool(findings), &finding->ports, *end);
    }
}

void finding_say(struct findings *findings, struct finding *finding, const char *format, ...)
{
    char words[4 * SPN_TEXT_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(words, sizeof(words), format, arguments);
    va_end(arguments);

    const uint32_t size = (uint32_t)strlen(words);
    VEC_RESERVE(findings_pool(findings), &finding->text, size + 1);
    memcpy(finding->text.items + finding->text.count, words, size + 1);
    finding->text.count += size;
}

void finding_say_port(struct findings *findings, struct finding *finding,
                      const struct finding_port *port)
{
    finding_say(findings, finding, "%s%s%s", findings_label(findings, port->router).text,
                *port->name ? " " : "", port->name);
}

void finding_say_link(struct findings *findings, struct finding *finding,
                      const struct finding_port ends[2])
{
    finding_say(findings, finding, ends[1].router ? "the link between " : "the link at ");
    finding_say_port(findings, finding, &ends[0]);
    if (ends[1].router) {
        finding_say(findings, finding, " and ");
        finding_say_port(findings, finding, &ends[1]);
    }
}

void finding_say_routers(struct findings *findings, struct finding *finding)
{
    const uint32_t count = finding->routers.count;

    for (uint32_t i = 0; i < MIN(count, LISTED_ROUTERS); i++)
        finding_say(findings, finding, "%s%s",
                    i == 0          ? ""
                    : i + 1 < count ? ", "
                                    : " and ",
                    findings_label(findings, finding->routers.items[i]).text);
    if (count > LISTED_ROUTERS)
        finding_say(findings, finding, " and %u more", count - LISTED_ROUTERS);
}
