/*
 * DOT, through Graphviz's cgraph.
 *
 * cgraph remembers no line numbers and has no limits. So it is fed the text in small chunks, and it
 * reports each object and attribute as it makes it: that is when the line is noted and the limits
 * are checked. Its parser keeps its state in globals, and two of its callbacks take no context, so
 * this reader's state is a global here too.
 */
#include <cgraph.h>
#include <setjmp.h>

#include "ctrl/lab/network/loader.h"

enum {
    MAX_CHUNK = 1 << 18,  /* bytes: the scanner takes quadratic time over one long word */
    MAX_NAMES = 256,      /* of attributes, for each kind of object */
    MAX_VALUES = 1 << 22, /* likewise: every object holds a value for every name */
};

struct dot_object {
    Agobj_t *object; /* a node or an edge */
    unsigned line;
};

static struct dot_reader {
    struct loader *loader;
    const char *at, *chunk_end;
    unsigned line;                                   /* of the last character fed */
    unsigned edge_line;                              /* of the last "--" or "->" fed */
    Agraph_t *root;                                  /* NULL once it is closed */
    VEC(struct dot_object) in_order;                 /* as they appear in the file */
    uint32_t objects[AGEDGE + 1], names[AGEDGE + 1]; /* counts, by kind of object */
    struct error diagnostic;                         /* cgraph's errors and warnings */
    unsigned diagnostic_line;
    bool refused;    /* the loader has the error, and no further chunk is fed */
    bool must_abort; /* feed a syntax error next, to make the parser give up */
    jmp_buf escape;
} dot;

/* Only the first refusal is reported. */
#define REFUSE(...) \
    (dot.refused = dot.refused || LOADER_FAIL(dot.loader, dot.line, __VA_ARGS__) < 0)

static bool within(size_t count, uint32_t limit, const char *what)
{
    if (count > limit)
        REFUSE("a DOT file may have at most %u %s", limit, what);
    return count <= limit;
}

/* Moves past a string or a comment, or else one character. Returns NULL if that never ends. */
static const char *skip(const char *at)
{
    if (*at == '#' || strncmp(at, "//", 2) == 0)
        return strchrnul(at, '\n');
    if (strncmp(at, "/*", 2) == 0)
        return (at = strstr(at + 2, "*/")) ? at + 2 : NULL;
    if (*at == '"') {
        for (at++; *at && *at != '"'; at++)
            at += at[0] == '\\' && at[1];
        return *at ? at + 1 : NULL;
    }
    for (int depth = 0; *at; at++) { /* an HTML string is in angle brackets, which nest */
        depth += (*at == '<') - (*at == '>');
        if (depth <= 0)
            return at + 1;
    }
    return NULL;
}

/*
 * A chunk ends with a newline or a dash, so that no edge is read ahead of its turn. It never ends
 * inside a string or a comment, where the scanner would stay for the next file.
 */
static void cut_chunk(void)
{
    const char *end = dot.at;

    for (bool last = false; end && *end && !last; end = skip(end))
        last = *end == '\n' || *end == '-';
    if (!end)
        REFUSE("a string or a comment is never closed");
    else if (within(end - dot.at, MAX_CHUNK, "bytes to a line, a string or a comment"))
        dot.chunk_end = end;
}

static int feed(void *channel, char *buffer, int room)
{
    const char *before = dot.at > dot.loader->text ? dot.at - 1 : "";
    int size = 0;

    (void)channel;
    if (dot.at == dot.chunk_end && *dot.at && !dot.refused) {
        dot.line += *before == '\n';
        if (*before == '-' && (*dot.at == '-' || *dot.at == '>'))
            dot.edge_line = dot.line;
        cut_chunk();
    }
    while (size < room && dot.at < dot.chunk_end) {
        buffer[size++] = *dot.at;
        dot.line += *dot.at++ == '\n' && dot.at < dot.chunk_end;
    }
    if (size == 0 && dot.must_abort) {
        buffer[size++] = ']';
        dot.must_abort = false;
    }
    return size;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): cgraph sets the signature */
static int note_diagnostic(char *text)
{
    const struct error so_far = dot.diagnostic;

    if (!dot.diagnostic_line)
        dot.diagnostic_line = dot.line;
    error_format(&dot.diagnostic, "%s%s", so_far.message, text);
    return 0;
}

/* One short statement can stand for millions of edges or values, and only longjmp can end it. */
static void limit_statement(int kind)
{
    if (!within(dot.objects[AGEDGE] / (agisdirected(dot.root) ? 2 : 1), SPN_MAX_LINKS, "links") ||
        !within(dot.names[kind], MAX_NAMES, "names of attributes") ||
        !within((size_t)dot.names[kind] * dot.objects[kind], MAX_VALUES,
                "attributes, counting each name for every node or edge"))
        longjmp(dot.escape, 1);
}

static void note_attribute(Agraph_t *graph, Agobj_t *object, void *state, Agsym_t *key)
{
    (void)graph, (void)object, (void)state;
    dot.names[key->kind] = MAX(dot.names[key->kind], (uint32_t)key->id + 1);
    limit_statement(key->kind);
}

static void note_graph(Agraph_t *graph)
{
    static Agcbdisc_t callbacks = {.graph.mod = note_attribute};
    uint32_t depth = 0;

    if (graph == agroot(graph)) {
        dot.root = graph;
        agpushdisc(graph, &callbacks, NULL);
    }
    for (; graph != dot.root; graph = agparent(graph))
        depth++;
    within(depth, NETWORK_MAX_DEPTH, "levels of subgraphs");
    within(dot.objects[AGRAPH] - 1, SPN_MAX_ROUTERS, "subgraphs");
}

static void note_object(void *state, int kind, void *object)
{
    (void)state;
    dot.objects[kind]++;
    if (kind == AGRAPH) {
        note_graph(object);
        return;
    }
    VEC_PUSH(&dot.loader->pool, &dot.in_order,
             (struct dot_object){object, kind == AGNODE ? dot.line : dot.edge_line});
    within(dot.objects[AGNODE], SPN_MAX_ROUTERS, "routers");
    if (kind == AGEDGE)
        limit_statement(kind);
}

static void note_closing(void *state)
{
    AgIdDisc.close(state);
    dot.root = NULL;
}

/* Line breaks become spaces. An HTML label is left out, as is one that repeats the name. */
static const char *plain_label(char *label)
{
    if (aghtmlstr(label) || strstr(label, "\\N"))
        return "";

    char *plain = pool_string(&dot.loader->pool, label);
    for (char *c = plain; (c = strchr(c, '\\')); c++)
        if (c[1] && strchr("nlr", c[1]))
            c[0] = c[1] = ' ';
    return plain;
}

static int add_node(Agnode_t *node, unsigned line)
{
    const int router = loader_mention_router(dot.loader, agnameof(node), line);

    for (Agsym_t *key = NULL; router >= 0 && (key = agnxtattr(dot.root, AGNODE, key));) {
        char *value = agxget(node, key);

        if (loader_router_attribute(dot.loader, router, key->name,
                                    strcmp(key->name, "label") == 0 ? plain_label(value) : value,
                                    line) < 0)
            return -EINVAL;
    }
    return router;
}

static int add_edge(Agedge_t *edge, unsigned line)
{
    struct raw_link link = {
        .end = {agnameof(agtail(edge)), agnameof(aghead(edge))},
        .line = line,
        .directed = agisdirected(dot.root),
    };

    for (Agsym_t *key = NULL; (key = agnxtattr(dot.root, AGEDGE, key));)
        if (loader_link_attribute(dot.loader, &link, key->name, agxget(edge, key), line) < 0)
            return -EINVAL;
    return loader_add_link(dot.loader, &link);
}

static int add_all(void)
{
    VEC_EACH (seen, &dot.in_order)
        if ((agobjkind(seen->object) == AGNODE
                 ? add_node((Agnode_t *)seen->object, seen->line)
                 : add_edge((Agedge_t *)seen->object, seen->line)) < 0)
            return -EINVAL;
    return 0;
}

/* A warning counts as an error: cgraph only warns when it splits 10.0.0.1 into three names. */
static int report_diagnostic(void)
{
    const char *message = dot.diagnostic.message, *colon = strchr(message, ':');

    message = colon ? colon + 1 + strspn(colon + 1, ": ") : message;
    if (strncmp(message, "memory exhausted", strlen("memory exhausted")) == 0)
        message = "this chain of edges is too long for one statement";
    return LOADER_FAIL(dot.loader, dot.diagnostic_line, "%.*s%s", (int)strcspn(message, "\n"),
                       message,
                       strstr(message, "badly delimited") ? "; put the name in quotes" : "");
}

static int parse(Agdisc_t *discipline)
{
    int result = 0;

    for (uint32_t graphs = 0; agread(&dot, discipline); graphs++) {
        if (result == 0 && !dot.diagnostic_line && !dot.refused)
            result = graphs ? LOADER_FAIL(dot.loader, dot.line, "a file may hold only one graph")
                            : add_all();
        agclose(dot.root);
    }
    if (dot.refused)
        return -E2BIG;
    return dot.diagnostic_line ? report_diagnostic() : result;
}

/* The parser still holds the statement that was broken off. A syntax error makes it free all. */
static void abandon(Agdisc_t *discipline)
{
    while (dot.root) {
        dot.must_abort = true;
        if (agconcat(dot.root, &dot, discipline))
            agclose(dot.root);
    }
}

int read_dot(struct loader *loader)
{
    Agiddisc_t ids = AgIdDisc;
    Agiodisc_t io = {.afread = feed};
    Agdisc_t discipline = {.mem = &AgMemDisc, .id = &ids, .io = &io};

    ids.idregister = note_object;
    ids.close = note_closing;
    agseterrf(note_diagnostic);
    agsetfile(NULL);
    dot = (struct dot_reader){
        .loader = loader, .at = loader->text, .chunk_end = loader->text, .line = 1};
    if (setjmp(dot.escape) == 0)
        return parse(&discipline);
    abandon(&discipline);
    return -E2BIG;
}
