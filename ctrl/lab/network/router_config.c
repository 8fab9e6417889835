#include "ctrl/lab/network/router_config.h"

#include "ctrl/common/text.h"
#include "lib/base/id.h"

struct port_name router_port_name(spn_port port)
{
    struct port_name name;

    snprintf(name.text, sizeof(name.text), "eth%u", port + 1U);
    return name;
}

/* Writes a YAML scalar, in quotes unless it is a plain word, number or path. */
static void write_scalar(FILE *out, const char *text, size_t size)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyz0123456789_/.-";

    if (size > 0 && *text != '-' && strspn(text, plain) >= size && strcmp(text, "null") != 0) {
        fwrite(text, 1, size, out);
        return;
    }
    fputc('"', out);
    for (size_t i = 0; i < size; i++) {
        if (text[i] == '"' || text[i] == '\\' || (uint8_t)text[i] < ' ')
            fprintf(out, "\\x%02x", text[i]);
        else
            fputc(text[i], out);
    }
    fputc('"', out);
}

static void write_name(FILE *out, const struct graph_router *router)
{
    write_scalar(out, router->name, text_fit(router->name, SPN_NAME_SIZE - 1));
}

void router_config_write(FILE *out, const struct graph *graph, uint32_t router,
                         const struct router_setting *settings, size_t setting_count)
{
    const struct graph_router *self = &graph->routers.items[router];

    fprintf(out, "router-id: %s\nname: ", id_format(graph_router_id(router)).text);
    write_name(out, self);
    for (size_t i = 0; i < setting_count; i++) {
        fprintf(out, "\n%s: ", settings[i].key);
        write_scalar(out, settings[i].value, strlen(settings[i].value));
    }
    fprintf(out, "\nports:%s\n", self->ports.count ? "" : " {}");
    VEC_EACH (arc, &self->ports) {
        const struct graph_link *link = &graph->links.items[arc->link];

        fprintf(out, "  %s: {cost: %u}  # to %s of ", router_port_name(link->port[arc->from]).text,
                link->cost[arc->from], router_port_name(link->port[!arc->from]).text);
        write_name(out, &graph->routers.items[link->end[!arc->from]]);
        fputc('\n', out);
    }
}
