/* The findings of `spinney health` as metrics. */
#include "ctrl/common/print.h"
#include "ctrl/daemon/health.h"
#include "ctrl/daemon/metrics_page.h"

enum {
    MAX_FAULT_SAMPLES = 256, /* every router has every fault, so their number multiplies */
};

static void put_finding_counts(struct metrics_page *page, const struct findings *findings,
                               bool faults)
{
    for (enum finding_kind kind = 0; kind < FINDING_KIND_COUNT; kind++)
        if (finding_is_fault(kind) == faults)
            page_put(page, "spinney_%s{kind=\"%s\"} %u\n", faults ? "faults" : "remarks",
                     finding_kind_name(kind), findings->by_kind[kind].count);
}

/* `place` is one of the fault's routers or ports. `written` has the series that came before. */
static void put_fault(struct metrics_page *page, json_t *written, const struct finding *fault,
                      json_t *place)
{
    static const char *const labels[] = {"kind", "cause", "router_id", "name", "port", "neighbor"};

    json_object_set_new(place, "kind", json_string(finding_kind_name(fault->kind)));
    json_object_set_new(place, "cause", json_text_or_null(fault->cause));

    /* Parallel links between routers that do not name their ports look alike. */
    char *series = json_dumps(place, JSON_COMPACT);
    if (series && !json_object_get(written, series)) {
        json_object_set_new(written, series, json_true());
        for (size_t i = 0; i < COUNT_OF(labels); i++)
            page_label(page, i ? "," : "spinney_fault_start_time_seconds{", labels[i],
                       json_object_get(place, labels[i]));
        page_put(page, "} %ju\n", (uintmax_t)fault->since);
    }
    free(series);
    json_decref(place);
}

/* A sample for the first end of a link, and otherwise for each router. */
static void put_faults(struct metrics_page *page, const struct findings *findings)
{
    json_t *written = json_object();

    for (enum finding_kind kind = 0; finding_is_fault(kind); kind++)
        VEC_EACH (each, &findings->by_kind[kind]) {
            const struct finding *fault = *each;
            const bool link = fault->ports.count && kind != FINDING_LOST_ROUTER;

            for (uint32_t i = 0; i < (link ? 1 : fault->routers.count) &&
                                 json_object_size(written) < MAX_FAULT_SAMPLES;
                 i++)
                put_fault(page, written, fault,
                          link ? health_describe_port(findings, fault->ports.items)
                               : health_describe_router(findings, fault->routers.items[i]));
        }
    json_decref(written);
}

static void write_findings(struct metrics_page *page, const struct findings *findings)
{
    uint32_t lost = 0;

    VEC_EACH (finding, &findings->by_kind[FINDING_LOST_ROUTER])
        lost += (*finding)->routers.count;
    page_heading(page, "healthy", "gauge", "Whether the whole network is free of faults.");
    page_put(page, "spinney_healthy %d\n", !diagnosis_count_faults(findings));
    page_heading(page, "links", "gauge", "Links in the network.");
    page_put(page, "spinney_links %u\n", findings->overview->graph.links.count);
    page_heading(page, "lost_routers", "gauge", "Routers that have gone and are not forgotten.");
    page_put(page, "spinney_lost_routers %u\n", lost);
    page_heading(page, "faults", "gauge", "Faults anywhere in the network, by kind.");
    put_finding_counts(page, findings, true);
    page_heading(page, "remarks", "gauge",
                 "Things anywhere in the network that are worth knowing but no fault, by kind.");
    put_finding_counts(page, findings, false);
    page_heading(page, "fault_start_time_seconds", "gauge",
                 "When the fault at that router or port began, since 1970, or 0 if unknown.");
    put_faults(page, findings);
}

void metrics_write_health(struct metrics_page *page, const struct daemon *daemon)
{
    struct examination examination;

    if (health_examine(daemon, &examination, &(struct error){0}))
        page->whole = false;
    else
        write_findings(page, &examination.findings);
    health_release(&examination);
}
