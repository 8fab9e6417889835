/*
 * GML (Himsolt, 1997): a list of keys, each with a number, a quoted string or a list in brackets.
 * The list `graph` holds a list for each `node` and each `edge`.
 */
#include <ctype.h>

#include "ctrl/common/text.h"
#include "ctrl/lab/network/loader.h"

struct gml_pair {
    const char *key;
    const char *value; /* NULL if a list follows */
    unsigned line;
};

struct gml {
    struct loader *loader;
    const char *at;
    unsigned line;
    unsigned depth;
    unsigned opened[NETWORK_MAX_DEPTH]; /* the line of each list that is open */
    struct pool words;                  /* of the pairs in hand */
    VEC(struct gml_pair) pairs;         /* of one node or edge */
};

static void skip_blanks(struct gml *gml)
{
    while (isspace((unsigned char)*gml->at) || *gml->at == '#') {
        gml->line += *gml->at == '\n';
        gml->at = *gml->at == '#' ? strchrnul(gml->at, '\n') : gml->at + 1;
    }
}

static char *take(struct gml *gml, size_t size)
{
    char *word = memcpy(POOL_NEW(&gml->words, char, size + 1), gml->at, size);

    gml->line += text_line(word, word + size) - 1;
    gml->at += size;
    return word;
}

static char *take_word(struct gml *gml)
{
    return take(gml, strcspn(gml->at, " \t\n\v\f[]\""));
}

/* The character that an entity at `*text` stands for, or 0. Moves past it. */
static uint32_t take_entity(const char **text)
{
    /* The HTML names of the letters from U+00C0 to U+00FF, which GML adopts. */
    static const char latin1[] =
        "&Agrave;&Aacute;&Acirc;&Atilde;&Auml;&Aring;&AElig;&Ccedil;&Egrave;&Eacute;&Ecirc;&Euml;"
        "&Igrave;&Iacute;&Icirc;&Iuml;&ETH;&Ntilde;&Ograve;&Oacute;&Ocirc;&Otilde;&Ouml;&times;"
        "&Oslash;&Ugrave;&Uacute;&Ucirc;&Uuml;&Yacute;&THORN;&szlig;&agrave;&aacute;&acirc;"
        "&atilde;&auml;&aring;&aelig;&ccedil;&egrave;&eacute;&ecirc;&euml;&igrave;&iacute;&icirc;"
        "&iuml;&eth;&ntilde;&ograve;&oacute;&ocirc;&otilde;&ouml;&divide;&oslash;&ugrave;&uacute;"
        "&ucirc;&uuml;&yacute;&thorn;&yuml;"
        "&quot;&amp;&apos;&lt;&gt;";
    const char *end = memchr(*text, ';', strnlen(*text, sizeof("&#x10ffff;")));
    const char *name = end ? memmem(latin1, sizeof(latin1), *text, end + 1 - *text) : NULL;
    unsigned long character = 0;

    if (name) {
        for (const char *c = latin1; c < name; c++)
            character += *c == ';';
        character = character < 64 ? 0xc0 + character : (unsigned)"\"&'<>"[character - 64];
    } else if (end && (*text)[1] == '#') {
        const bool hex = tolower((unsigned char)(*text)[2]) == 'x';
        character = strtoul(*text + 2 + hex, NULL, hex ? 16 : 10);
    }
    if (character == 0 || !text_is_character(character))
        return 0;
    *text = end + 1;
    return (uint32_t)character;
}

static void decode_entities(char *text)
{
    char *out = text;

    for (const char *in = text; *in;) {
        const uint32_t character = *in == '&' ? take_entity(&in) : 0;

        if (character)
            out = text_put_character(out, character);
        else
            *out++ = *in++;
    }
    *out = '\0';
}

static int read_value(struct gml *gml, struct gml_pair *pair)
{
    if (*gml->at == '[') {
        if (gml->depth == NETWORK_MAX_DEPTH)
            return LOADER_FAIL(gml->loader, gml->line, "lists may nest at most %d deep",
                               NETWORK_MAX_DEPTH);
        gml->opened[gml->depth++] = gml->line;
        gml->at++;
    } else if (*gml->at == '"') {
        const char *end = strchr(++gml->at, '"');
        if (!end)
            return LOADER_FAIL(gml->loader, gml->line, "this quote is never closed");

        char *value = take(gml, end - gml->at);
        decode_entities(value);
        pair->value = value;
        gml->at++;
    } else {
        pair->value = take_word(gml);
        if (!*pair->value)
            return LOADER_FAIL(gml->loader, pair->line, "'%.64s' has no value", pair->key);
    }
    return 1;
}

/* Returns 1 with the next pair, or 0 at the end of the innermost list or of the file. */
static int next_pair(struct gml *gml, struct gml_pair *pair)
{
    skip_blanks(gml);
    if (!*gml->at && gml->depth > 0)
        return LOADER_FAIL(gml->loader, gml->opened[gml->depth - 1], "this '[' is never closed");
    if (!*gml->at)
        return 0;
    if (*gml->at == ']' && gml->depth > 0) {
        gml->depth--;
        gml->at++;
        return 0;
    }
    if (!isalpha((unsigned char)*gml->at) && *gml->at != '_')
        return LOADER_FAIL(gml->loader, gml->line, "expected a GML key, not '%.*s'",
                           (int)MIN(strcspn(gml->at, "\n"), 32), gml->at);
    *pair = (struct gml_pair){.line = gml->line};
    pair->key = take_word(gml);
    skip_blanks(gml);
    return read_value(gml, pair);
}

/* Reads the rest of the list just opened into `pairs`, without what is nested in it. */
static int read_list(struct gml *gml)
{
    const unsigned depth = gml->depth;
    struct gml_pair pair;

    memset(&gml->pairs, 0, sizeof(gml->pairs));
    while (gml->depth >= depth) {
        const int result = next_pair(gml, &pair);

        if (result < 0)
            return result;
        if (result > 0 && pair.value && gml->depth == depth)
            VEC_PUSH(&gml->words, &gml->pairs, pair);
    }
    return 0;
}

static int find_one(struct gml *gml, const struct gml_pair *list, const char *key,
                    const char **value)
{
    *value = NULL;
    VEC_EACH (pair, &gml->pairs) {
        if (strcasecmp(pair->key, key) != 0)
            continue;
        if (*value)
            return LOADER_FAIL(gml->loader, pair->line, "this %s has a second %s", list->key, key);
        *value = pair->value;
    }
    return *value ? 0 : LOADER_FAIL(gml->loader, list->line, "this %s has no %s", list->key, key);
}

static int add_node(struct gml *gml, const struct gml_pair *list)
{
    const char *id;

    if (find_one(gml, list, "id", &id) < 0)
        return -EINVAL;

    const int router = loader_declare_router(gml->loader, id, list->line);
    if (router < 0)
        return router;
    VEC_EACH (pair, &gml->pairs)
        if (loader_router_attribute(gml->loader, router, pair->key, pair->value, pair->line) < 0)
            return -EINVAL;
    return 0;
}

static int add_edge(struct gml *gml, const struct gml_pair *list)
{
    struct raw_link link = {.line = list->line};

    if (find_one(gml, list, "source", &link.end[0]) < 0 ||
        find_one(gml, list, "target", &link.end[1]) < 0)
        return -EINVAL;
    VEC_EACH (pair, &gml->pairs)
        if (loader_link_attribute(gml->loader, &link, pair->key, pair->value, pair->line) < 0)
            return -EINVAL;
    return loader_add_link(gml->loader, &link);
}

static int read_member(struct gml *gml, const struct gml_pair *list)
{
    if (read_list(gml) < 0)
        return -EINVAL;
    if (strcasecmp(list->key, "node") == 0)
        return add_node(gml, list);
    return strcasecmp(list->key, "edge") == 0 ? add_edge(gml, list) : 0;
}

static int read_graph(struct gml *gml)
{
    bool directed = false;
    struct gml_pair pair;
    int result;

    while ((result = next_pair(gml, &pair)) > 0) {
        if (!pair.value && read_member(gml, &pair) < 0)
            return -EINVAL;
        if (pair.value && strcasecmp(pair.key, "directed") == 0)
            directed = strcmp(pair.value, "1") == 0;
        pool_clear(&gml->words);
    }
    VEC_EACH (link, &gml->loader->links)
        link->directed = directed;
    return result;
}

static int read_top(struct gml *gml)
{
    bool found = false;
    struct gml_pair pair;
    int result;

    while ((result = next_pair(gml, &pair)) > 0) {
        const bool graph = !pair.value && strcasecmp(pair.key, "graph") == 0;

        if (graph && found)
            return LOADER_FAIL(gml->loader, pair.line, "a second graph; a file may hold only one");
        found |= graph;
        if (!pair.value && (graph ? read_graph(gml) : read_list(gml)) < 0)
            return -EINVAL;
        pool_clear(&gml->words);
    }
    if (result == 0 && !found)
        return LOADER_FAIL(gml->loader, 1, "this is not GML: it has no 'graph [ ... ]'");
    return result;
}

int read_gml(struct loader *loader)
{
    struct gml gml = {.loader = loader, .at = loader->text, .line = 1};
    const int result = read_top(&gml);

    pool_clear(&gml.words);
    return result;
}
