#include "ctrl/lab/network/loader.h"

#include <ctype.h>
#include <float.h>
#include <math.h>

#include "ctrl/common/text.h"
#include "ctrl/common/words.h"

void loader_locate(struct loader *loader, unsigned line)
{
    error_prefix(loader->error, "%s:%u: ", loader->path, line);
}

/* The size of the character at `text` if a terminal, XML or YAML would not take it as text. */
static size_t unprintable(const char *text)
{
    const uint8_t *c = (const uint8_t *)text;

    if (c[0] < ' ' || c[0] == 0x7f)
        return 1;
    if (c[0] == 0xc2 && c[1] < 0xa0) /* U+0080 to U+009F */
        return 2;
    if (c[0] == 0xe2 && c[1] == 0x80 && (c[2] == 0xa8 || c[2] == 0xa9)) /* line separators */
        return 3;
    return c[0] == 0xef && c[1] == 0xbf && c[2] >= 0xbe ? 3 : 0; /* U+FFFE and U+FFFF */
}

int network_check_name(const char *name, const char *what, struct error *error)
{
    if (!*name || strlen(name) > NETWORK_MAX_NAME)
        return FAIL(error, EINVAL, "%s must have 1 to %d bytes", what, NETWORK_MAX_NAME);
    for (const char *c = name; *c; c++)
        if (unprintable(c))
            return FAIL(error, EINVAL, "%s may not hold a control character", what);
    return 0;
}

int loader_mention_router(struct loader *loader, const char *name, unsigned line)
{
    const uint32_t known = graph_find_router(loader->graph, name);

    if (known != GRAPH_NONE)
        return (int)known;
    if (network_check_name(name, "a router's name", loader->error)) {
        loader_locate(loader, line);
        return -EINVAL;
    }

    const int index = graph_add_router(loader->graph, name, loader->error);
    if (index < 0) {
        loader_locate(loader, line);
        return index;
    }
    loader->graph->routers.items[index].latitude = NAN;
    loader->graph->routers.items[index].longitude = NAN;
    return index;
}

int loader_declare_router(struct loader *loader, const char *name, unsigned line)
{
    if (graph_find_router(loader->graph, name) != GRAPH_NONE)
        return LOADER_FAIL(loader, line, "router '%s' is declared twice", name);
    return loader_mention_router(loader, name, line);
}

int loader_add_link(struct loader *loader, const struct raw_link *link)
{
    struct raw_link copy = *link;

    if (loader->links.count == 2 * SPN_MAX_LINKS) /* two directed ones may yet become one */
        return LOADER_FAIL(loader, link->line, "a network may have at most %d links",
                           SPN_MAX_LINKS);
    for (int side = 0; side < 2; side++)
        copy.end[side] = pool_string(&loader->pool, link->end[side]);
    VEC_PUSH(&loader->pool, &loader->links, copy);
    return 0;
}

/* Appends the text's letters and digits, in lower case. */
static void fold(char *folded, size_t size, const char *text)
{
    size_t used = strlen(folded);

    for (const uint8_t *c = (const uint8_t *)text; *c && used + 1 < size; c++)
        if (isalnum(*c) || *c >= 0x80)
            folded[used++] = (char)tolower(*c);
    folded[used] = '\0';
}

bool loader_key_among(const char *key, const char *words)
{
    char folded[NETWORK_MAX_NAME] = "";

    fold(folded, sizeof(folded), key);
    for (size_t size; *words; words += size + (words[size] == ' ')) {
        size = strcspn(words, " ");
        if (size == strlen(folded) && memcmp(words, folded, size) == 0)
            return true;
    }
    return false;
}

enum cost_role loader_cost_role(const struct loader *loader, const char *key)
{
    const char *chosen = loader->options->cost_attribute;
    char word[NETWORK_MAX_NAME] = "";

    if (loader->options->cost_distance)
        return ROLE_NONE;
    fold(word, sizeof(word), chosen ? chosen : "cost");
    if (loader_key_among(key, word))
        return ROLE_COST;
    fold(word, sizeof(word), "back");
    if (loader_key_among(key, word))
        return ROLE_COST_BACK;
    return !chosen && loader_key_among(key, "weight") ? ROLE_WEIGHT : ROLE_NONE;
}

int loader_read_cost(struct loader *loader, const char *text, unsigned line, double *cost)
{
    if (word_to_real(text, DBL_MIN, DBL_MAX, cost, loader->error) < 0)
        return LOADER_FAIL(loader, line, "a cost must be a number above 0, not '%.64s'", text);
    return 0;
}

int loader_link_attribute(struct loader *loader, struct raw_link *link, const char *key,
                          const char *value, unsigned line)
{
    const enum cost_role role = *value ? loader_cost_role(loader, key) : ROLE_NONE;

    if (role == ROLE_COST_BACK)
        return loader_read_cost(loader, value, line, &link->cost[1]);
    if (role == ROLE_NONE || role < link->cost_from)
        return 0;
    link->cost_from = role;
    return loader_read_cost(loader, value, line, &link->cost[0]);
}

static void set_label(struct graph *graph, struct graph_router *router, const char *text)
{
    char *label = pool_string(&graph->pool, text);

    label[text_fit(label, NETWORK_MAX_NAME)] = '\0';
    for (char *c = label; *c; c++)
        memset(c, ' ', unprintable(c));
    if (label[strspn(label, " ")])
        router->label = label;
}

int loader_router_attribute(struct loader *loader, uint32_t router, const char *key,
                            const char *value, unsigned line)
{
    struct graph_router *self = &loader->graph->routers.items[router];
    int result = 0;

    if (!*value)
        return 0;
    if (loader_key_among(key, "label"))
        set_label(loader->graph, self, value);
    else if (loader_key_among(key, "latitude lat"))
        result = word_to_real(value, -90, 90, &self->latitude, loader->error);
    else if (loader_key_among(key, "longitude lon lng"))
        result = word_to_real(value, -180, 360, &self->longitude, loader->error);
    self->placed = !isnan(self->latitude) && !isnan(self->longitude);

    /* Only costs need coordinates. A picture can do without. */
    if (result == 0 || !loader->options->cost_distance)
        return 0;
    error_prefix(loader->error, "%s:%u: %s: ", loader->path, line, key);
    return result;
}
