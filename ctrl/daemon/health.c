/* Examines the network, and gives the findings as JSON. `health` and the metrics both use these. */
#include "ctrl/common/clock.h"
#include "ctrl/common/pool_try.h"
#include "ctrl/common/print.h"
#include "ctrl/common/remedy.h"
#include "ctrl/daemon/daemon.h"

/* To the millisecond, so that the time between the two readings does not make dates waver. */
static spn_time calendar_at_zero(void)
{
    struct timespec wall;

    clock_gettime(CLOCK_REALTIME, &wall);
    const spn_time zero = wall.tv_sec * SPN_SECOND + (spn_time)wall.tv_nsec / 1000 - clock_now();
    return zero - zero % SPN_MS;
}

static int examine(const struct daemon *daemon, struct examination *examination)
{
    overview_read(&examination->overview, daemon->router, daemon->config.router.id);
    diagnosis_make(&examination->findings);
    return 0;
}

int health_examine(const struct daemon *daemon, struct examination *examination,
                   struct error *error)
{
    *examination = (struct examination){.findings = {
                                            .overview = &examination->overview,
                                            .inventory = &daemon->changes.inventory,
                                            .calendar_at_zero = calendar_at_zero(),
                                        }};
    return POOL_TRY(&examination->overview.graph.pool, error, examine(daemon, examination));
}

void health_release(struct examination *examination)
{
    pool_clear(&examination->overview.graph.pool);
}

void health_set_router(json_t *object, const char *id_key, const char *name_key, spn_id id,
                       const char *name)
{
    json_object_set_new(object, id_key, show_id(id));
    json_object_set_new(object, name_key, json_text_or_null(name));
}

json_t *health_describe_router(const struct findings *findings, spn_id id)
{
    json_t *object = json_object();

    health_set_router(object, "router_id", "name", id, findings_name(findings, id));
    return object;
}

json_t *health_describe_port(const struct findings *findings, const struct finding_port *port)
{
    json_t *object = health_describe_router(findings, port->router);

    json_object_set_new(object, "port", json_text_or_null(port->name));
    json_object_set_new(object, "neighbor", show_id(port->neighbor));
    json_object_set_new(object, "reason",
                        json_text_or_null(port->reason ? spn_reason_name(port->reason) : NULL));
    json_object_set_new(object, "remedy",
                        json_text_or_null(remedy_for(port->reason, port->detailed)));
    return object;
}

/* The date may be another router's, and so be anything. */
static void set_since(json_t *object, uint64_t since, uint64_t now)
{
    char date[sizeof("2000-01-01T00:00:00Z")];
    struct tm parts;
    const bool known = since && since <= INT64_MAX && gmtime_r(&(time_t){(time_t)since}, &parts) &&
                       strftime(date, sizeof(date), "%FT%TZ", &parts);

    json_object_set_new(object, "since", json_text_or_null(known ? date : NULL));
    json_object_set_new(object, "for_s",
                        known ? json_integer((json_int_t)(now - MIN(since, now))) : json_null());
}

static json_t *describe_finding(const struct findings *findings, const struct finding *finding)
{
    json_t *routers = json_array(), *ports = json_array();
    json_t *object =
        json_pack("{s:s, s:o, s:o}", "kind", finding_kind_name(finding->kind), "cause",
                  json_text_or_null(finding->cause), "text", json_text(finding->text.items));

    set_since(object, finding->since, findings_date(findings, clock_now()));
    VEC_EACH (id, &finding->routers)
        json_array_append_new(routers, health_describe_router(findings, *id));
    VEC_EACH (port, &finding->ports)
        json_array_append_new(ports, health_describe_port(findings, port));
    json_object_set_new(object, "routers", routers);
    json_object_set_new(object, "ports", ports);
    return object;
}

json_t *health_to_json(const struct findings *findings)
{
    const struct graph *graph = &findings->overview->graph;
    json_t *faults = json_array(), *remarks = json_array();

    for (enum finding_kind kind = 0; kind < FINDING_KIND_COUNT; kind++)
        VEC_EACH (finding, &findings->by_kind[kind])
            json_array_append_new(finding_is_fault(kind) ? faults : remarks,
                                  describe_finding(findings, *finding));
    return json_pack("{s:b, s:i, s:i, s:o, s:o}", "healthy", !diagnosis_count_faults(findings),
                     "routers", graph->routers.count, "links", graph->links.count, "faults", faults,
                     "remarks", remarks);
}
