#include "ctrl/cli/describe.h"

const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

bool is_set(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static double seconds_of(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key)) / 1000;
}

json_t *describe_step(const json_t *status)
{
    const char *step = text_of(status, "step");

    return step ? json_sprintf("%s, for %.1f s", step, seconds_of(status, "step_ms")) : json_null();
}

static json_t *describe_neighbor(const json_t *awaited)
{
    const char *id = text_of(awaited, "neighbor"), *name = text_of(awaited, "neighbor_name");
    const char *port = text_of(awaited, "port");

    if (id && name)
        return json_sprintf("%s (%s) on %s", id, name, port ? port : "?");
    return json_sprintf("%s on %s", id ? id : "the neighbour", port ? port : "?");
}

json_t *describe_awaited(const json_t *status)
{
    const json_t *awaiting = json_object_get(status, "awaiting");
    json_t *list = json_array();

    for (size_t i = 0; i < json_array_size(awaiting); i++)
        json_array_append_new(list, describe_neighbor(json_array_get(awaiting, i)));
    return list;
}

json_t *describe_hold(const json_t *port)
{
    const char *reason = text_of(port, "held_out");
    const double left = seconds_of(port, "held_out_ms");

    if (!reason)
        return NULL;
    return left > 0 ? json_sprintf("held out (%s, %.1f s to go)", reason, left)
                    : json_sprintf("held out (%s)", reason);
}

json_t *describe_access(const json_t *status)
{
    int ports, forwarding, settling;

    if (json_unpack((json_t *)status, "{s:i, s:i, s:i}", "access_ports", &ports,
                    "access_forwarding", &forwarding, "access_settling", &settling) ||
        ports == 0)
        return json_null();
    return settling ? json_sprintf("%d of %d forwarding, %d settling", forwarding, ports, settling)
                    : json_sprintf("%d of %d forwarding", forwarding, ports);
}
