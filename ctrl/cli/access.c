/* The table of `spinney show access`. */
#include "ctrl/cli/cli.h"
#include "ctrl/cli/describe.h"
#include "ctrl/common/print.h"

static json_t *describe_instead(const json_t *instead)
{
    const char *port = cli_text(instead, "port"), *id = text_of(instead, "router");
    const char *name = text_of(instead, "name");

    if (!id)
        return json_null();
    return name ? json_sprintf("%s on %s (%s)", port, id, name)
                : json_sprintf("%s on %s", port, id);
}

static json_t *notes_on(const json_t *port)
{
    json_t *notes = json_array();

    if (is_set(port, "by_hand"))
        json_array_append_new(notes, json_string("added by hand"));
    if (is_set(port, "drained"))
        json_array_append_new(notes, json_string("drained"));
    if (is_set(port, "drained") && is_set(port, "forwarding"))
        json_array_append_new(notes, json_string("IN USE: do not pull"));
    return notes;
}

void print_access(json_t *ports)
{
    static const struct column columns[] = {
        {"PORT", "name"},     {"PRIORITY", "priority"}, {"FORWARDING", "forwarding"},
        {"REASON", "reason"}, {"INSTEAD", "instead"},   {"NOTES", "notes"},
    };
    size_t index;
    json_t *port;

    json_array_foreach (ports, index, port) {
        json_object_set_new(port, "notes", notes_on(port));
        json_object_set_new(port, "instead", describe_instead(json_object_get(port, "instead")));
    }
    print_table(stdout, ports, columns, COUNT_OF(columns));
    print_advice(ports);
}
