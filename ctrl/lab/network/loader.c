#include "ctrl/lab/network/loader.h"

#include <ctype.h>
#include <float.h>
#include <math.h>

#include "ctrl/common/text.h"
#include "ctrl/common/words.h"

void draft_locate(struct draft *draft, unsigned line)
{
    error_prefix(draft->error, "%s:%u: ", draft->path, line);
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

int draft_mention_router(struct draft *draft, const char *name, unsigned line)
{
    const uint32_t known = graph_find_router(draft->graph, name);

    if (known != GRAPH_NONE)
        return (int)known;
    if (!*name || strlen(name) > NETWORK_MAX_NAME)
        return DRAFT_FAIL(draft, line, "a router's name must have 1 to %d bytes", NETWORK_MAX_NAME);
    for (const char *c = name; *c; c++)
        if (unprintable(c))
            return DRAFT_FAIL(draft, line, "a router's name may not hold a control character");

    const int index = graph_add_router(draft->graph, name, draft->error);
    if (index < 0) {
        draft_locate(draft, line);
        return index;
    }
    draft->graph->routers.items[index].latitude = NAN;
    draft->graph->routers.items[index].longitude = NAN;
    return index;
}

int draft_declare_router(struct draft *draft, const char *name, unsigned line)
{
    if (graph_find_router(draft->graph, name) != GRAPH_NONE)
        return DRAFT_FAIL(draft, line, "router '%s' is declared twice", name);
    return draft_mention_router(draft, name, line);
}

int draft_add_link(struct draft *draft, const struct draft_link *link)
{
    struct draft_link copy = *link;

    if (draft->links.count == 2 * SPN_MAX_LINKS) /* two directed ones may yet become one */
        return DRAFT_FAIL(draft, link->line, "a network may have at most %d links", SPN_MAX_LINKS);
    for (int side = 0; side < 2; side++)
        copy.end[side] = pool_string(&draft->pool, link->end[side]);
    VEC_PUSH(&draft->pool, &draft->links, copy);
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

bool draft_key_among(const char *key, const char *words)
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

enum cost_role draft_cost_role(const struct draft *draft, const char *key)
{
    const char *chosen = draft->options->cost_attribute;
    char word[NETWORK_MAX_NAME] = "";

    if (draft->options->cost_distance)
        return ROLE_NONE;
    fold(word, sizeof(word), chosen ? chosen : "cost");
    if (draft_key_among(key, word))
        return ROLE_COST;
    fold(word, sizeof(word), "back");
    if (draft_key_among(key, word))
        return ROLE_COST_BACK;
    return !chosen && draft_key_among(key, "weight") ? ROLE_WEIGHT : ROLE_NONE;
}

int draft_read_cost(struct draft *draft, const char *text, unsigned line, double *cost)
{
    if (word_to_real(text, DBL_MIN, DBL_MAX, cost, draft->error) < 0)
        return DRAFT_FAIL(draft, line, "a cost must be a number above 0, not '%.64s'", text);
    return 0;
}

int draft_link_attribute(struct draft *draft, struct draft_link *link, const char *key,
                         const char *value, unsigned line)
{
    const enum cost_role role = *value ? draft_cost_role(draft, key) : ROLE_NONE;

    if (role == ROLE_COST_BACK)
        return draft_read_cost(draft, value, line, &link->cost[1]);
    if (role == ROLE_NONE || role < link->cost_from)
        return 0;
    link->cost_from = role;
    return draft_read_cost(draft, value, line, &link->cost[0]);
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

int draft_router_attribute(struct draft *draft, uint32_t router, const char *key, const char *value,
                           unsigned line)
{
    struct graph_router *self = &draft->graph->routers.items[router];
    int result = 0;

    if (!*value)
        return 0;
    if (draft_key_among(key, "label"))
        set_label(draft->graph, self, value);
    else if (draft_key_among(key, "latitude lat"))
        result = word_to_real(value, -90, 90, &self->latitude, draft->error);
    else if (draft_key_among(key, "longitude lon lng"))
        result = word_to_real(value, -180, 360, &self->longitude, draft->error);
    self->placed = !isnan(self->latitude) && !isnan(self->longitude);

    /* Only costs need coordinates. A picture can do without. */
    if (result == 0 || !draft->options->cost_distance)
        return 0;
    error_prefix(draft->error, "%s:%u: %s: ", draft->path, line, key);
    return result;
}
