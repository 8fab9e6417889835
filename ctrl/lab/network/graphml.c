/*
 * GraphML, through expat. A <key> names an attribute and may give its default, and a <data> inside
 * a <node> or an <edge> gives its value there. Nested graphs are flattened.
 */
#include <ctype.h>
#include <expat.h>

#include "ctrl/lab/network/loader.h"

enum {
    MAX_KEYS = 256,
};

enum element_kind {
    ELEMENT_OTHER,
    ELEMENT_GRAPHML,
    ELEMENT_KEY,
    ELEMENT_DEFAULT,
    ELEMENT_GRAPH,
    ELEMENT_NODE,
    ELEMENT_EDGE,
    ELEMENT_HYPEREDGE,
    ELEMENT_DATA,
    ELEMENT_COUNT,
};

struct graphml_key {
    const char *id, *name, *domain;
    const char *fallback; /* its default for nodes, or NULL */
};

/* An element that is open. Each kind uses its own few fields. */
struct xml_element {
    enum element_kind kind;
    bool directed;
    uint32_t router;
    struct raw_link link;
    const char *attribute;
};

struct graphml {
    struct loader *loader;
    XML_Parser parser;
    struct xml_element stack[NETWORK_MAX_DEPTH + 1]; /* the first stands for the document */
    unsigned depth;
    VEC(struct graphml_key) keys;
    struct raw_link default_link; /* with the defaults for edges */
    VEC(char) text;               /* since the last <data> or <default> began */
    bool has_graph, failed;
};

static unsigned line_of(const struct graphml *xml)
{
#if XML_MAJOR_VERSION == 2 && XML_MINOR_VERSION < 9
    return (unsigned)XML_GetCurrentLineNumber(xml->parser);
#else
    return (unsigned)XML_GetCurrentLineNumber64(xml->parser);
#endif
}

#define XML_FAIL(xml, ...) LOADER_FAIL((xml)->loader, line_of(xml), __VA_ARGS__)

static enum element_kind element_named(const char *name)
{
    static const char *const names[ELEMENT_COUNT] = {
        "", "graphml", "key", "default", "graph", "node", "edge", "hyperedge", "data",
    };
    const char *colon = strchr(name, ':');

    for (enum element_kind kind = 0; kind < ELEMENT_COUNT; kind++)
        if (strcmp(colon ? colon + 1 : name, names[kind]) == 0)
            return kind;
    return ELEMENT_OTHER;
}

static const char *attribute(const char **attributes, const char *name, const char *otherwise)
{
    for (; *attributes; attributes += 2)
        if (strcmp(attributes[0], name) == 0)
            return attributes[1];
    return otherwise;
}

static int set_attribute(struct graphml *xml, struct xml_element *owner, const char *name,
                         const char *value)
{
    if (owner->kind == ELEMENT_NODE)
        return loader_router_attribute(xml->loader, owner->router, name, value, line_of(xml));
    if (owner->kind == ELEMENT_EDGE)
        return loader_link_attribute(xml->loader, &owner->link, name, value, line_of(xml));
    return 0;
}

static int set_default(struct graphml *xml, struct graphml_key *key, const char *value)
{
    if (loader_key_among(key->domain, "node all"))
        key->fallback = pool_string(&xml->loader->pool, value);
    if (loader_key_among(key->domain, "edge all"))
        return loader_link_attribute(xml->loader, &xml->default_link, key->name, value,
                                     line_of(xml));
    return 0;
}

static int open_key(struct graphml *xml, const char **attributes)
{
    struct pool *pool = &xml->loader->pool;
    const char *id = attribute(attributes, "id", "");

    if (xml->keys.count == MAX_KEYS)
        return XML_FAIL(xml, "a file may have at most %d keys", MAX_KEYS);
    VEC_PUSH(pool, &xml->keys,
             (struct graphml_key){
                 .id = pool_string(pool, id),
                 .name = pool_string(pool, attribute(attributes, "attr.name", id)),
                 .domain = pool_string(pool, attribute(attributes, "for", "all")),
             });
    return 0;
}

static int open_graph(struct graphml *xml, struct xml_element *element, const char **attributes)
{
    if (element[-1].kind == ELEMENT_GRAPHML && xml->has_graph)
        return XML_FAIL(xml, "a second graph; a file may hold only one");
    xml->has_graph = true;
    element->directed = strcmp(attribute(attributes, "edgedefault", ""), "directed") == 0;
    return 0;
}

static int open_node(struct graphml *xml, struct xml_element *element, const char **attributes)
{
    const char *id = attribute(attributes, "id", NULL);
    const int router = id ? loader_declare_router(xml->loader, id, line_of(xml))
                          : XML_FAIL(xml, "this node has no id");

    if (router < 0)
        return router;
    element->router = router;
    VEC_EACH (key, &xml->keys)
        if (key->fallback && set_attribute(xml, element, key->name, key->fallback) < 0)
            return -EINVAL;
    return 0;
}

static int open_edge(struct graphml *xml, struct xml_element *element, const char **attributes)
{
    static const char *const ends[] = {"source", "target"};
    const char *directed =
        attribute(attributes, "directed", element[-1].directed ? "true" : "false");

    element->link = xml->default_link;
    element->link.line = line_of(xml);
    element->link.directed = loader_key_among(directed, "true 1");
    for (int side = 0; side < 2; side++) {
        const char *name = attribute(attributes, ends[side], NULL);

        if (!name)
            return XML_FAIL(xml, "this edge has no %s", ends[side]);
        element->link.end[side] = pool_string(&xml->loader->pool, name);
    }
    return 0;
}

/* A key that was never declared stands for the attribute of its own name. */
static const char *attribute_of_key(struct graphml *xml, const char *id)
{
    VEC_EACH (key, &xml->keys)
        if (strcmp(key->id, id) == 0)
            return key->name;
    return pool_string(&xml->loader->pool, id);
}

static int open_element(struct graphml *xml, const char *name, const char **attributes)
{
    if (xml->depth == NETWORK_MAX_DEPTH)
        return XML_FAIL(xml, "elements may nest at most %d deep", NETWORK_MAX_DEPTH);

    const enum element_kind outer = xml->stack[xml->depth].kind;
    const bool foreign = xml->depth > 0 && (outer == ELEMENT_DATA || outer == ELEMENT_OTHER);
    struct xml_element *element = &xml->stack[++xml->depth];

    *element = (struct xml_element){.kind = foreign ? ELEMENT_OTHER : element_named(name)};
    if (xml->depth == 1 && element->kind != ELEMENT_GRAPHML)
        return XML_FAIL(xml, "this is not GraphML: it starts with <%.64s>", name);
    xml->text.count = 0;
    switch (element->kind) {
    case ELEMENT_KEY:
        return open_key(xml, attributes);
    case ELEMENT_GRAPH:
        return open_graph(xml, element, attributes);
    case ELEMENT_NODE:
        return open_node(xml, element, attributes);
    case ELEMENT_EDGE:
        return open_edge(xml, element, attributes);
    case ELEMENT_HYPEREDGE:
        return XML_FAIL(xml, "a link has two ends, so a hyperedge cannot be one");
    case ELEMENT_DATA:
        element->attribute = attribute_of_key(xml, attribute(attributes, "key", ""));
        return 0;
    default:
        return 0;
    }
}

static const char *trimmed_text(struct graphml *xml)
{
    while (xml->text.count && isspace((unsigned char)xml->text.items[xml->text.count - 1]))
        xml->text.count--;
    VEC_PUSH(&xml->loader->pool, &xml->text, '\0');
    return xml->text.items + strspn(xml->text.items, " \t\n");
}

static int close_element(struct graphml *xml)
{
    const struct xml_element *element = &xml->stack[xml->depth--];
    struct xml_element *outer = &xml->stack[xml->depth];

    if (element->kind == ELEMENT_EDGE)
        return loader_add_link(xml->loader, &element->link);
    if (element->kind == ELEMENT_DATA)
        return set_attribute(xml, outer, element->attribute, trimmed_text(xml));
    if (element->kind == ELEMENT_DEFAULT && outer->kind == ELEMENT_KEY)
        return set_default(xml, &xml->keys.items[xml->keys.count - 1], trimmed_text(xml));
    return 0;
}

static void stop_on_failure(struct graphml *xml, int result)
{
    if (result < 0) {
        xml->failed = true;
        XML_StopParser(xml->parser, XML_FALSE);
    }
}

static void on_start(void *context, const char *name, const char **attributes)
{
    stop_on_failure(context, open_element(context, name, attributes));
}

static void on_end(void *context, const char *name)
{
    struct graphml *xml = context;

    (void)name;
    if (!xml->failed) /* expat still ends an empty element whose start failed */
        stop_on_failure(xml, close_element(xml));
}

static void on_text(void *context, const char *text, int size)
{
    struct graphml *xml = context;

    VEC_RESERVE(&xml->loader->pool, &xml->text, size);
    memcpy(xml->text.items + xml->text.count, text, size);
    xml->text.count += size;
}

/* Entities could make a small file stand for a huge one. */
static void on_doctype(void *context, const char *name, const char *system, const char *public,
                       int has_declarations)
{
    struct graphml *xml = context;

    (void)name, (void)system, (void)public;
    if (has_declarations)
        stop_on_failure(xml, XML_FAIL(xml, "a DOCTYPE may not declare entities of its own"));
}

/* The text is UTF-8 by now, whatever its declaration says, and blank lines may precede that. */
static char *without_declaration(struct loader *loader)
{
    char *text = pool_string(&loader->pool, loader->text);
    char *start = text + strspn(text, " \t\n");
    const char *end = strncmp(start, "<?xml", strlen("<?xml")) == 0 ? strchr(start, '>') : NULL;

    for (char *c = start; end && c <= end; c++)
        *c = *c == '\n' ? '\n' : ' ';
    return text;
}

int read_graphml(struct loader *loader)
{
    struct graphml xml = {.loader = loader, .parser = XML_ParserCreate("UTF-8")};
    const char *text = without_declaration(loader);

    if (!xml.parser)
        return FAIL(loader->error, ENOMEM, "out of memory");
    XML_SetUserData(xml.parser, &xml);
    XML_SetElementHandler(xml.parser, on_start, on_end);
    XML_SetCharacterDataHandler(xml.parser, on_text);
    XML_SetStartDoctypeDeclHandler(xml.parser, on_doctype);

    const bool parsed = XML_Parse(xml.parser, text, (int)strlen(text), XML_TRUE) == XML_STATUS_OK;
    if (!parsed && !xml.failed)
        (void)XML_FAIL(&xml, "bad XML: %s", XML_ErrorString(XML_GetErrorCode(xml.parser)));
    XML_ParserFree(xml.parser);
    return parsed ? 0 : -EINVAL;
}
