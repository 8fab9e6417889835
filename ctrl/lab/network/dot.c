/*
 * DOT, through Graphviz's cgraph.
 *
 * cgraph remembers no line numbers and has no limits. So it is fed the text in small pieces, and it
 * reports each object as it creates it: that is when the line is noted and the limits are checked.
 * Its parser keeps its state in globals, and two of its callbacks take no context, so the reading
 * in progress is a global here too.
 */
#include <cgraph.h>
#include <setjmp.h>

#include "ctrl/lab/network/draft.h"

enum {
    MAX_LINE = 65536, /* bytes: the scanner takes quadratic time over one long word */
};

struct sighting {
    Agobj_t *object; /* a node or an edge */
    unsigned line;
};

static struct reading {
    struct draft *draft;
    const char *at;
    unsigned line;      /* of the last piece fed */
    unsigned edge_line; /* of the last "--" or "->" fed */
    Agraph_t *root;
    VEC(struct sighting) sightings;
    uint32_t counts[AGINEDGE + 1]; /* by kind of object */
    struct error complaint;        /* cgraph's errors and warnings */
    unsigned complaint_line;
    bool refused; /* a limit was passed, and the draft has the error */
    jmp_buf escape;
} dot;

static void enforce(size_t count, uint32_t limit, const char *what)
{
    if (count > limit && !dot.refused) {
        (void)DRAFT_FAIL(dot.draft, dot.line, "a DOT file may have at most %u %s", limit, what);
        dot.refused = true;
    }
}

/* Hands over the text up to the next newline or dash, so that no edge is read ahead of its turn. */
static int feed(void *channel, char *buffer, int room)
{
    const char *before = dot.at > dot.draft->text ? dot.at - 1 : "";
    int size = 0;

    (void)channel;
    dot.line += *before == '\n' && *dot.at;
    if (*before == '-' && (*dot.at == '-' || *dot.at == '>'))
        dot.edge_line = dot.line;
    if (!*before || *before == '\n')
        enforce(strcspn(dot.at, "\n"), MAX_LINE, "bytes to a line");
    while (size < room && *dot.at && !dot.refused) {
        buffer[size] = *dot.at++;
        if (strchr("-\n", buffer[size++]))
            break;
    }
    return size;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): cgraph sets the signature */
static int note_complaint(char *text)
{
    const struct error so_far = dot.complaint;

    if (!dot.complaint_line)
        dot.complaint_line = dot.line;
    error_format(&dot.complaint, "%s%s", so_far.message, text);
    return 0;
}

static void note_object(void *state, int kind, void *object)
{
    uint32_t depth = 0;

    (void)state;
    dot.counts[kind]++;
    /* One short statement can stand for millions of edges, and only force will end it. */
    if (dot.counts[AGEDGE] > 3 * SPN_MAX_LINKS)
        longjmp(dot.escape, 1);
    if (kind != AGRAPH) {
        enforce(dot.counts[AGNODE], SPN_MAX_ROUTERS, "routers");
        enforce(dot.counts[AGEDGE] / (agisdirected(dot.root) ? 2 : 1), SPN_MAX_LINKS, "links");
        VEC_PUSH(&dot.draft->pool, &dot.sightings,
                 (struct sighting){object, kind == AGNODE ? dot.line : dot.edge_line});
        return;
    }
    dot.root = agroot(object);
    enforce(dot.counts[AGRAPH], SPN_MAX_ROUTERS, "subgraphs");
    for (Agraph_t *graph = object; graph; graph = agparent(graph))
        enforce(++depth, NETWORK_MAX_DEPTH, "levels of subgraphs");
}

/* Spaces for the escapes that end a line. Labels of other sorts say nothing that a name does not.
 */
static const char *plain_label(char *label)
{
    if (aghtmlstr(label) || strstr(label, "\\N"))
        return "";

    char *plain = pool_string(&dot.draft->pool, label);
    for (char *c = plain; (c = strchr(c, '\\')); c++)
        if (c[1] && strchr("nlr", c[1]))
            c[0] = c[1] = ' ';
    return plain;
}

static int add_node(Agnode_t *node, unsigned line)
{
    const int router = draft_mention_router(dot.draft, agnameof(node), line);

    for (Agsym_t *key = NULL; router >= 0 && (key = agnxtattr(dot.root, AGNODE, key));) {
        char *value = agxget(node, key);

        if (draft_router_attribute(dot.draft, router, key->name,
                                   strcmp(key->name, "label") == 0 ? plain_label(value) : value,
                                   line) < 0)
            return -EINVAL;
    }
    return router;
}

static int add_edge(Agedge_t *edge, unsigned line)
{
    struct draft_link link = {
        .end = {agnameof(agtail(edge)), agnameof(aghead(edge))},
        .line = line,
        .directed = agisdirected(dot.root),
    };

    for (Agsym_t *key = NULL; (key = agnxtattr(dot.root, AGEDGE, key));)
        if (draft_link_attribute(dot.draft, &link, key->name, agxget(edge, key), line) < 0)
            return -EINVAL;
    return draft_add_link(dot.draft, &link);
}

static int add_all(void)
{
    VEC_EACH (seen, &dot.sightings)
        if ((agobjkind(seen->object) == AGNODE
                 ? add_node((Agnode_t *)seen->object, seen->line)
                 : add_edge((Agedge_t *)seen->object, seen->line)) < 0)
            return -EINVAL;
    return 0;
}

/* A warning counts as an error: cgraph only warns when it splits 10.0.0.1 into three names. */
static int report_complaint(void)
{
    const char *message = dot.complaint.message, *colon = strchr(message, ':');

    message = colon ? colon + 1 + strspn(colon + 1, ": ") : message;
    return DRAFT_FAIL(dot.draft, dot.complaint_line, "%.*s%s", (int)strcspn(message, "\n"), message,
                      strstr(message, "badly delimited") ? "; put the name in quotes" : "");
}

static int parse(Agdisc_t *discipline)
{
    int result = 0;

    for (uint32_t graphs = 0; agread(&dot, discipline); graphs++) {
        if (result == 0 && !dot.complaint_line && !dot.refused)
            result = graphs ? DRAFT_FAIL(dot.draft, dot.line, "a file may hold only one graph")
                            : add_all();
        agclose(dot.root);
    }
    if (dot.refused)
        return -E2BIG;
    return dot.complaint_line ? report_complaint() : result;
}

/* An earlier file may have left the scanner inside a comment or a string. This ends any such. */
static void reset_scanner(void)
{
    agseterrf(note_complaint);
    agmemread("//*/ //\" //>>>>>>>>\n");
    agreadline(1);
}

int read_dot(struct draft *draft)
{
    Agiddisc_t ids = AgIdDisc;
    Agiodisc_t io = {.afread = feed};
    Agdisc_t discipline = {.mem = &AgMemDisc, .id = &ids, .io = &io};

    ids.idregister = note_object;
    reset_scanner();
    dot = (struct reading){.draft = draft, .at = draft->text, .line = 1};
    if (setjmp(dot.escape))
        return -E2BIG; /* the half-built graph cannot be closed safely */
    return parse(&discipline);
}
