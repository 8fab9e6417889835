#include "ctrl/lab/config/names.h"

#include <math.h>

#include "ctrl/common/words.h"

static uint32_t find_label(const struct graph *graph, const char *label)
{
    uint32_t found = GRAPH_NONE;

    for (uint32_t i = 0; i < graph->routers.count; i++) {
        if (strcmp(graph->routers.items[i].label, label) != 0)
            continue;
        if (found != GRAPH_NONE)
            return GRAPH_NONE;
        found = i;
    }
    return found;
}

int find_node(const struct lan *lan, const char *name, struct error *error)
{
    const struct graph *graph = lan->whole;
    uint32_t router = graph_find_router(graph, name);
    struct pool pool = {0};

    if (router == GRAPH_NONE)
        router = find_label(graph, name);
    if (router != GRAPH_NONE)
        return (int)router;

    const char **names = POOL_NEW(&pool, const char *, graph->routers.count);
    for (uint32_t i = 0; i < graph->routers.count; i++)
        names[i] = graph->routers.items[i].name;
    word_choose(name, lan_is_router(lan, graph->routers.count - 1) ? "router" : "name", names,
                graph->routers.count, error);
    pool_clear(&pool);
    return -EINVAL;
}

int read_node(const struct doc_node *node, const struct lan *lan, struct error *error)
{
    if (doc_expect(node, DOC_SCALAR, error))
        return -EINVAL;

    const int router = find_node(lan, node->text, error);
    if (router < 0)
        doc_locate(node, error);
    return router;
}

int find_router(const struct graph *graph, const char *name, struct error *error)
{
    const struct lan lan = lan_of(graph);

    return find_node(&lan, name, error);
}

int read_router(const struct doc_node *node, const struct graph *graph, struct error *error)
{
    const struct lan lan = lan_of(graph);

    return read_node(node, &lan, error);
}

int read_duration(const struct doc_node *node, spn_time least, spn_time most, spn_time *value,
                  struct error *error)
{
    static const struct {
        const char *name;
        spn_time length;
    } units[] = {{"us", 1}, {"ms", SPN_MS}, {"s", SPN_SECOND}, {"min", 60 * SPN_SECOND}};
    char *unit;

    if (!node || doc_expect(node, DOC_SCALAR, error))
        return node ? -EINVAL : 0;

    const double number = strtod(node->text, &unit);
    for (size_t i = 0; unit != node->text && i < COUNT_OF(units); i++) {
        const double length = round(number * (double)units[i].length);

        if (strcmp(unit + strspn(unit, " "), units[i].name) != 0)
            continue;
        if (!(length >= (double)least && length <= (double)most))
            return DOC_FAIL(node, error, "%s: must be from %g ms to %g s, not %.64s", node->key,
                            (double)least / SPN_MS, (double)most / SPN_SECOND, node->text);
        *value = (spn_time)length;
        return 0;
    }
    return DOC_FAIL(node, error,
                    "%s: expected a time with its unit, such as 200us, 50ms, 2s or "
                    "1min, not '%.64s'",
                    node->key, node->text);
}

int read_argument(struct pool *pool, const char *option, const char *text, enum doc_kind kind,
                  const struct doc_node **node, struct error *error)
{
    const char *brackets = kind == DOC_MAP ? "{}" : "[]";

    *node = NULL;
    if (!text)
        return 0;
    if (*text != brackets[0] && !strchr(text, '\n')) {
        char *whole = POOL_NEW(pool, char, strlen(text) + 3);
        sprintf(whole, "%c%s%c", brackets[0], text, brackets[1]);
        text = whole;
    }
    return doc_parse(pool, option, text, node, error) ? -EINVAL : doc_expect(*node, kind, error);
}

void name_router(FILE *out, const struct graph *graph, uint32_t router)
{
    const struct graph_router *named = &graph->routers.items[router];

    fputs(named->name, out);
    if (*named->label && strcmp(named->label, named->name) != 0)
        fprintf(out, " (%s)", named->label);
}

void name_link(FILE *out, const struct graph *graph, struct graph_arc arc, bool exactly)
{
    const uint32_t tail = graph_arc_tail(graph, arc), head = graph_arc_head(graph, arc);
    uint32_t parallel = 0, number = 0;

    name_router(out, graph, tail);
    fputs(" - ", out);
    name_router(out, graph, head);
    VEC_EACH (port, &graph->routers.items[tail].ports) {
        parallel += graph_arc_head(graph, *port) == head;
        number += graph_arc_head(graph, *port) == head && port->link <= arc.link;
    }
    if (exactly && parallel > 1)
        fprintf(out, " #%u", number);
}
