/* The topology in Graphviz's language: tree links bold, drained ones dotted, the others dashed. */
#include "ctrl/cli/cli.h"
#include "ctrl/common/print.h"

/* For the inside of a quoted label, where Graphviz also expands escapes and HTML entities. */
static void put_label(FILE *out, const char *text)
{
    struct pool pool = {0};
    char *safe = POOL_NEW(&pool, char, strlen(text) * PRINT_GROWTH + 1);

    print_escape(safe, text);
    for (const char *at = safe; *at; at++) {
        if (*at == '"' || *at == '\\')
            fputc('\\', out);
        fputc(*at, out);
        if (*at == '&')
            fputs("amp;", out);
    }
    pool_clear(&pool);
}

static void put_router(FILE *out, json_t *router)
{
    const char *id, *name = json_string_value(json_object_get(router, "name"));

    if (json_unpack(router, "{s:s}", "router_id", &id))
        return;
    fprintf(out, "  \"%s\" [label=\"", id);
    put_label(out, name ? name : "");
    fprintf(out, "%s%s\"];\n", name ? "\\n" : "", id);
}

static void put_link(FILE *out, json_t *link)
{
    const char *from, *to;
    int cost, cost_back, in_tree, drained;

    if (json_unpack(link, "{s:s, s:s, s:i, s:i, s:b, s:b}", "from", &from, "to", &to, "cost", &cost,
                    "cost_back", &cost_back, "in_tree", &in_tree, "drained", &drained))
        return;
    fprintf(out, "  \"%s\" -- \"%s\" [label=\"%d", from, to, cost);
    if (cost_back != cost)
        fprintf(out, "/%d", cost_back);
    fprintf(out, "\", style=%s];\n", in_tree ? "bold" : drained ? "dotted" : "dashed");
}

void dot_write(FILE *out, const json_t *topology)
{
    const json_t *routers = json_object_get(topology, "routers");
    const json_t *links = json_object_get(topology, "links");

    fputs("graph spinney {\n", out);
    for (size_t i = 0; i < json_array_size(routers); i++)
        put_router(out, json_array_get(routers, i));
    for (size_t i = 0; i < json_array_size(links); i++)
        put_link(out, json_array_get(links, i));
    fputs("}\n", out);
}
