/*
 * Builds a document from libyaml's events. libyaml's own loader would do, were it not that it sets
 * no limit on depth or on what aliases expand to, and lets a repeated key pass.
 *
 * An alias shares the children of its anchor, so it costs no memory. It is charged to the limits
 * in full all the same, because readers walk the tree as if it were written out.
 */
#include <yaml.h>

#include "ctrl/common/document.h"
#include "ctrl/common/pool_try.h"
#include "ctrl/common/text.h"

enum {
    MAX_ANCHORS = 1000,
};

struct anchor {
    const char *name;
    struct doc_node node;
    uint32_t size, height;
};

struct parser {
    struct pool *pool;
    const char *path;
    const char *text;
    struct error *error;
    yaml_parser_t yaml;
    yaml_event_t event; /* the one being looked at */
    VEC(struct anchor) anchors;
    uint32_t nodes;
    uint32_t deepest;   /* within the node being read */
    bool out_of_memory; /* libyaml ran out of memory */
};

static int read_node(struct parser *parser, uint32_t depth, struct doc_node *node);

/* Text pasted from a web page can have a no-break space where YAML wants a plain one. */
static int find_no_break_space(const struct parser *parser)
{
    const char *at = strstr(parser->text, ":\xc2\xa0");

    if (!at)
        return 0;
    return FAIL(parser->error, EINVAL,
                "%s:%u: the colon is followed by a no-break space, not a plain one", parser->path,
                text_line(parser->text, at));
}

static int syntax_error(const struct parser *parser)
{
    const yaml_parser_t *yaml = &parser->yaml;
    struct doc_node place = {.path = parser->path, .line = (uint32_t)yaml->problem_mark.line + 1};

    if (yaml->error == YAML_READER_ERROR) /* which gives an offset in place of a line */
        place.line = text_line(parser->text, parser->text + yaml->problem_offset);
    if (find_no_break_space(parser))
        return -EINVAL;
    if (yaml->error == YAML_SCANNER_ERROR && *yaml->buffer.pointer == '`')
        return DOC_FAIL(&place, parser->error, "a backquote cannot start a line or a value");
    if (yaml->error == YAML_SCANNER_ERROR && *yaml->buffer.pointer == '\t')
        return DOC_FAIL(&place, parser->error, "YAML is indented with spaces, not tabs");
    if (yaml->context && yaml->context_mark.line != yaml->problem_mark.line)
        return DOC_FAIL(&place, parser->error, "%s %s that starts on line %zu", yaml->problem,
                        yaml->context, yaml->context_mark.line + 1);
    return DOC_FAIL(&place, parser->error, "%s", yaml->problem);
}

static int advance(struct parser *parser)
{
    yaml_event_delete(&parser->event);
    if (yaml_parser_parse(&parser->yaml, &parser->event))
        return 0;
    parser->out_of_memory = !parser->yaml.problem;
    return parser->out_of_memory ? -ENOMEM : syntax_error(parser);
}

static struct doc_node node_here(const struct parser *parser)
{
    return (struct doc_node){
        .path = parser->path,
        .line = (uint32_t)parser->event.start_mark.line + 1,
        .text = "",
    };
}

static int charge(struct parser *parser, const struct doc_node *node, uint32_t size, uint32_t depth)
{
    parser->nodes += size;
    parser->deepest = MAX(parser->deepest, depth);
    if (depth > DOC_MAX_DEPTH)
        return DOC_FAIL(node, parser->error, "nested deeper than the limit of %d", DOC_MAX_DEPTH);
    if (parser->nodes > DOC_MAX_NODES)
        return DOC_FAIL(node, parser->error, "more values than the limit of %d", DOC_MAX_NODES);
    return 0;
}

static int read_scalar(struct parser *parser, struct doc_node *node)
{
    const char *text = (const char *)parser->event.data.scalar.value;
    const bool null = parser->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
                      (!*text || strcmp(text, "~") == 0 || strcasecmp(text, "null") == 0);

    if (strlen(text) != parser->event.data.scalar.length)
        return DOC_FAIL(node, parser->error, "a value holds a NUL character");
    node->kind = null ? DOC_EMPTY : DOC_SCALAR;
    node->text = pool_string(parser->pool, text);
    return 0;
}

static int read_alias(struct parser *parser, uint32_t depth, struct doc_node *node)
{
    const char *name = (const char *)parser->event.data.alias.anchor;

    for (uint32_t i = parser->anchors.count; i-- > 0;) {
        const struct anchor *anchor = &parser->anchors.items[i];
        if (strcmp(anchor->name, name) == 0) {
            const uint32_t line = node->line;
            *node = anchor->node;
            node->line = line;
            return charge(parser, node, anchor->size, depth + anchor->height);
        }
    }
    return DOC_FAIL(node, parser->error, "no anchor '&%.64s' comes before this alias", name);
}

static int read_list(struct parser *parser, uint32_t depth, struct doc_node *list)
{
    list->kind = DOC_LIST;
    while (advance(parser) == 0) {
        struct doc_node item;

        if (parser->event.type == YAML_SEQUENCE_END_EVENT)
            return 0;
        if (read_node(parser, depth + 1, &item))
            break;
        VEC_PUSH(parser->pool, &list->children, item);
    }
    return -EINVAL;
}

static int read_entry(struct parser *parser, uint32_t depth, struct doc_node *entry)
{
    struct doc_node key;

    if (read_node(parser, depth, &key))
        return -EINVAL;
    if (key.kind == DOC_LIST || key.kind == DOC_MAP)
        return DOC_FAIL(&key, parser->error, "a key must be plain text");
    if (advance(parser) || read_node(parser, depth, entry))
        return -EINVAL;
    entry->key = key.text;
    entry->line = key.line;
    return 0;
}

/* Appends the entries of a map, or of a list of maps. */
static int merge(struct parser *parser, struct doc_node *map, const struct doc_node *source)
{
    if (source->kind != DOC_MAP && source->kind != DOC_LIST)
        return DOC_FAIL(source, parser->error, "'<<' merges a map or a list of maps");
    VEC_EACH (child, &source->children) {
        if (source->kind == DOC_MAP)
            VEC_PUSH(parser->pool, &map->children, *child);
        else if (merge(parser, map, child))
            return -EINVAL;
    }
    return 0;
}

static int by_key_then_place(const void *left, const void *right)
{
    const struct doc_node *const *a = left, *const *b = right;
    const int order = strcmp((*a)->key, (*b)->key);

    return order ? order : COMPARE(*a, *b);
}

/* A key may not repeat among the first `own` entries. A merged entry that repeats is dropped. */
static int drop_repeats(struct parser *parser, struct doc_node *map, uint32_t own)
{
    VEC(struct doc_node *) sorted = {0};
    uint32_t kept = 0;

    VEC_EACH (entry, &map->children)
        VEC_PUSH(parser->pool, &sorted, entry);
    VEC_SORT(&sorted, by_key_then_place);
    for (uint32_t i = sorted.count; i-- > 1;) {
        struct doc_node *earlier = sorted.items[i - 1], *later = sorted.items[i];
        if (strcmp(earlier->key, later->key) != 0)
            continue;
        if (later < map->children.items + own)
            return DOC_FAIL(later, parser->error, "'%.64s' was already given on line %u",
                            later->key, earlier->line);
        later->key = NULL;
    }
    VEC_RELEASE(parser->pool, &sorted);

    VEC_EACH (entry, &map->children)
        if (entry->key)
            map->children.items[kept++] = *entry;
    map->children.count = kept;
    return 0;
}

static int read_map(struct parser *parser, uint32_t depth, struct doc_node *map)
{
    struct doc_node merged = {.kind = DOC_LIST};

    map->kind = DOC_MAP;
    while (advance(parser) == 0) {
        struct doc_node entry;

        if (parser->event.type == YAML_MAPPING_END_EVENT) {
            const uint32_t own = map->children.count;
            return merge(parser, map, &merged) ? -EINVAL : drop_repeats(parser, map, own);
        }
        if (read_entry(parser, depth + 1, &entry))
            break;
        struct doc_node *holder = strcmp(entry.key, "<<") == 0 ? &merged : map;
        VEC_PUSH(parser->pool, &holder->children, entry);
    }
    return -EINVAL;
}

static int read_content(struct parser *parser, uint32_t depth, struct doc_node *node)
{
    switch (parser->event.type) {
    case YAML_ALIAS_EVENT:
        return read_alias(parser, depth, node);
    case YAML_SEQUENCE_START_EVENT:
        return read_list(parser, depth, node);
    case YAML_MAPPING_START_EVENT:
        return read_map(parser, depth, node);
    default:
        return read_scalar(parser, node);
    }
}

static const char *anchor_here(struct parser *parser)
{
    const yaml_event_t *event = &parser->event;
    const yaml_char_t *name = NULL;

    if (event->type == YAML_SCALAR_EVENT)
        name = event->data.scalar.anchor;
    else if (event->type == YAML_SEQUENCE_START_EVENT)
        name = event->data.sequence_start.anchor;
    else if (event->type == YAML_MAPPING_START_EVENT)
        name = event->data.mapping_start.anchor;
    return name ? pool_string(parser->pool, (const char *)name) : NULL;
}

/* Reads from the event at hand to the last event of its node. */
static int read_node(struct parser *parser, uint32_t depth, struct doc_node *node)
{
    const uint32_t nodes_before = parser->nodes, deepest_before = parser->deepest;
    const char *name = anchor_here(parser);

    *node = node_here(parser);
    parser->deepest = 0;
    if (charge(parser, node, 1, depth) || read_content(parser, depth, node))
        return -EINVAL;
    if (name && parser->anchors.count == MAX_ANCHORS)
        return DOC_FAIL(node, parser->error, "more anchors than the limit of %d", MAX_ANCHORS);
    if (name)
        VEC_PUSH(
            parser->pool, &parser->anchors,
            (struct anchor){name, *node, parser->nodes - nodes_before, parser->deepest - depth});
    parser->deepest = MAX(parser->deepest, deepest_before);
    return 0;
}

/* Documents with nothing in them, as a closing "---" makes, do not count. */
static int read_stream(struct parser *parser, struct doc_node *root)
{
    *root = node_here(parser);
    while (advance(parser) == 0) {
        struct doc_node document;

        if (parser->event.type == YAML_STREAM_END_EVENT)
            return 0;
        if (parser->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        if (advance(parser) || read_node(parser, 0, &document))
            break;
        if (document.kind == DOC_EMPTY)
            continue;
        if (root->kind != DOC_EMPTY)
            return DOC_FAIL(&document, parser->error, "a second document starts here");
        *root = document;
    }
    return -EINVAL;
}

static int read_root(struct parser *parser, const char *path, const struct doc_node **root)
{
    struct doc_node *node = POOL_NEW(parser->pool, struct doc_node, 1);

    *root = node;
    parser->path = pool_string(parser->pool, path);
    yaml_parser_set_input_string(&parser->yaml, (const unsigned char *)parser->text,
                                 strlen(parser->text));
    return read_stream(parser, node);
}

int doc_parse(struct pool *pool, const char *path, const char *text, const struct doc_node **root,
              struct error *error)
{
    struct parser parser = {.pool = pool, .text = text, .error = error};

    if (!yaml_parser_initialize(&parser.yaml))
        return FAIL(error, ENOMEM, "out of memory");
    const int result = POOL_TRY(pool, error, read_root(&parser, path, root));
    yaml_event_delete(&parser.event);
    yaml_parser_delete(&parser.yaml);
    return parser.out_of_memory ? FAIL(error, ENOMEM, "out of memory") : result;
}

int doc_read_file(struct pool *pool, const char *path, const struct doc_node **root,
                  struct error *error)
{
    char *text;
    const int result = text_read_file(pool, path, DOC_MAX_BYTES, &text, error);

    return result ? result : doc_parse(pool, path, text, root, error);
}
