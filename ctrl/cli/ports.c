/* The table of `spinney show ports`. */
#include "ctrl/cli/cli.h"
#include "ctrl/cli/describe.h"
#include "ctrl/common/print.h"

static bool has_name(const json_t *names, const char *name)
{
    for (size_t i = 0; i < json_array_size(names); i++)
        if (json_is_string(json_array_get(names, i)) &&
            strcmp(json_string_value(json_array_get(names, i)), name) == 0)
            return true;
    return false;
}

/* Whether the field, which names the ends that do something, has that one. */
static bool has_end(const json_t *port, const char *key, const char *end)
{
    const char *ends = text_of(port, key);

    return ends && (strcmp(ends, end) == 0 || strcmp(ends, "both") == 0);
}

static void note_avoidance(json_t *notes, const json_t *port)
{
    static const struct {
        const char *key, *end, *note;
    } causes[] = {
        {"drained_by", "here", "drained here"},
        {"drained_by", "neighbor", "drained by the neighbour"},
        {"held_out_by", "neighbor", "held out by the neighbour"},
        {"out_of_transit", "here", "this router has left transit"},
        {"out_of_transit", "neighbor", "the neighbour has left transit"},
    };
    json_t *hold = describe_hold(port);

    if (hold)
        json_array_append_new(notes, hold);
    for (size_t i = 0; i < COUNT_OF(causes); i++)
        if (has_end(port, causes[i].key, causes[i].end))
            json_array_append_new(notes, json_string(causes[i].note));
    if (is_set(port, "drain_overridden"))
        json_array_append_new(notes, json_string("IN USE: do not pull"));
    if (is_set(port, "drained") && !json_array_size(notes)) /* an older daemon does not say why */
        json_array_append_new(notes, json_string("drained"));
}

/* Only what is out of the ordinary, so that a sound port has none. */
static json_t *notes_on(const json_t *port)
{
    const json_t *capabilities = json_object_get(port, "capabilities");
    const json_int_t loss = json_integer_value(json_object_get(port, "loss_percent"));
    const char *last = text_of(port, "last_neighbor"), *name = text_of(port, "last_neighbor_name");
    json_t *notes = json_array();

    note_avoidance(notes, port);
    if (is_set(port, "restarting"))
        json_array_append_new(notes, json_string("restarting"));
    if (loss)
        json_array_append_new(notes, json_sprintf("%" JSON_INTEGER_FORMAT "%% loss", loss));
    if (last && !text_of(port, "neighbor"))
        json_array_append_new(notes, name ? json_sprintf("last heard %s (%s)", last, name)
                                          : json_sprintf("last heard %s", last));
    for (uint32_t bit = 1; json_is_array(capabilities) && bit <= SPN_CAPABILITIES_ALL; bit <<= 1)
        if (!has_name(capabilities, spn_capability_name(bit)))
            json_array_append_new(notes, json_sprintf("lacks %s", spn_capability_name(bit)));
    return notes;
}

/* In its two largest units, such as "3m20s". */
static json_t *describe_age(const json_t *milliseconds)
{
    const long seconds = (long)(json_integer_value(milliseconds) / 1000), minutes = seconds / 60,
               hours = minutes / 60;

    if (!milliseconds)
        return json_null();
    if (hours >= 24)
        return json_sprintf("%ldd%02ldh", hours / 24, hours % 24);
    if (hours)
        return json_sprintf("%ldh%02ldm", hours, minutes % 60);
    return minutes ? json_sprintf("%ldm%02lds", minutes, seconds % 60)
                   : json_sprintf("%lds", seconds);
}

/* Returns whether there was any. */
static bool advise_on(const json_t *port)
{
    const char *name = text_of(port, "name"), *detail = text_of(port, "detail");
    const char *remedy = text_of(port, "remedy");

    if (!detail && !remedy)
        return false;
    putchar('\n');
    print_text(stdout, name ? name : "?");
    fputs(": ", stdout);
    print_text(stdout, detail ? detail : "");
    fputs(detail && remedy ? "; " : "", stdout);
    print_text(stdout, remedy ? remedy : "");
    return true;
}

void print_advice(const json_t *ports)
{
    bool advised = false;

    for (size_t i = 0; i < json_array_size(ports); i++)
        advised |= advise_on(json_array_get(ports, i));
    if (advised)
        putchar('\n');
}

void print_ports(json_t *ports)
{
    static const struct column columns[] = {
        {"PORT", "name"}, {"NEIGHBOR", "neighbor"},           {"NAME", "neighbor_name"},
        {"COST", "cost"}, {"FORWARDING", "forwarding"},       {"REASON", "reason"},
        {"FOR", "age"},   {"ITS-PORT", "last_neighbor_port"}, {"NOTES", "notes"},
    };
    size_t index;
    json_t *port;

    json_array_foreach (ports, index, port) {
        json_object_set_new(port, "notes", notes_on(port));
        json_object_set_new(port, "age", describe_age(json_object_get(port, "state_ms")));
    }
    print_table(stdout, ports, columns, COUNT_OF(columns));
    print_advice(ports);
}
