/* From a step in YAML to its faults. */
#include "ctrl/common/words.h"
#include "ctrl/lab/config/names.h"
#include "ctrl/lab/fault/fault.h"

#define LONGEST (3600 * SPN_SECOND)

enum {
    MAX_FLAPS = 1000,
    MAX_KEYS = 32,
};

struct fault_reader {
    struct pool *pool;
    const struct lan *lan;
    const struct graph *graph; /* the whole of it */
    struct error *error;
};

struct key_list {
    const char *names[MAX_KEYS];
    size_t count;
};

static void add_keys(struct key_list *keys, const char *const *names, size_t most)
{
    for (size_t i = 0; names && i < most && names[i]; i++)
        keys->names[keys->count++] = names[i];
}

static bool is_listed(const char *const *names, size_t most, const char *key)
{
    for (size_t i = 0; names && i < most && names[i]; i++)
        if (strcmp(names[i], key) == 0)
            return true;
    return false;
}

/* [A, B] for every link between the two, or [A, B, N] for the Nth. */
static int read_links(struct fault_reader in, const struct doc_node *node, struct fault *fault)
{
    const struct doc_node *items = node->children.items;
    uint32_t wanted = 0, seen = 0;

    if (node->kind != DOC_LIST || node->children.count < 2 || node->children.count > 3)
        return DOC_FAIL(node, in.error, "%s: expected a link, such as [a, b]",
                        fault_types[fault->kind].name);
    const int a = read_node(&items[0], in.lan, in.error);
    const int b = a < 0 ? a : read_node(&items[1], in.lan, in.error);
    if (b < 0 ||
        doc_uint(node->children.count == 3 ? &items[2] : NULL, 1, SPN_MAX_PORTS, &wanted, in.error))
        return -EINVAL;

    for (uint32_t i = 0; i < in.graph->links.count; i++) {
        const struct graph_arc arc = {i, in.graph->links.items[i].end[0] != (uint32_t)a};

        if (graph_arc_tail(in.graph, arc) == (uint32_t)a &&
            graph_arc_head(in.graph, arc) == (uint32_t)b && (++seen == wanted || !wanted))
            VEC_PUSH(in.pool, &fault->arcs, arc);
    }
    if (!seen)
        return DOC_FAIL(node, in.error, "no link joins %.64s and %.64s", items[0].text,
                        items[1].text);
    if (wanted > seen)
        return DOC_FAIL(node, in.error, "there is no link %u between %.64s and %.64s, only %u",
                        wanted, items[0].text, items[1].text, seen);
    return 0;
}

static int read_two_links(struct fault_reader in, const struct doc_node *node, struct fault *fault)
{
    if (node->kind != DOC_LIST || node->children.count != 2 ||
        node->children.items[0].kind != DOC_LIST)
        return DOC_FAIL(node, in.error, "replug: expected two links, such as [[a, b], [c, d]]");
    VEC_EACH (link, &node->children)
        if (read_links(in, link, fault))
            return -EINVAL;
    if (fault->arcs.count > 2)
        return DOC_FAIL(node, in.error, "replug: say which of the parallel links, as in [a, b, 1]");
    if (fault_replug_is_void(in.graph, fault->arcs.items[0], fault->arcs.items[1]))
        return DOC_FAIL(node, in.error,
                        "replug: [[a, b], [c, d]] becomes c - b and a - d, so the links must "
                        "differ, and neither new one may join a router to itself");
    return 0;
}

static int read_pick(const struct doc_node *node, struct fault *fault, struct error *error)
{
    static const char *const key[] = {"pick"};
    static const char *const picks[PICK_NONE] = {"tree-link", "spare-link", "last"};
    uint32_t pick = PICK_NONE;

    if (doc_check_keys(node, key, 1, error) ||
        doc_choice(doc_get(node, "pick"), picks, PICK_NONE, &pick, error))
        return -EINVAL;
    fault->pick = pick;
    return 0;
}

static int read_object(struct fault_reader in, const struct doc_node *node, struct fault *fault)
{
    const enum fault_object object = fault_types[fault->kind].object;

    if (object == ON_NOTHING)
        return read_duration(node, 0, LONGEST, &fault->duration, in.error);
    if (object == ON_TWO_LINKS)
        return read_two_links(in, node, fault);
    if (object == ON_LINKS && node->kind == DOC_MAP && node->children.count)
        return read_pick(node, fault, in.error);
    if (object == ON_LINKS && node->kind != DOC_SCALAR)
        return read_links(in, node, fault);

    const int named = read_node(node, in.lan, in.error);
    if (named < 0)
        return named;
    if (object == ON_ROUTER && !lan_is_router(in.lan, named))
        return DOC_FAIL(node, in.error, "%s: %.64s is not a router; to take it away, cut it",
                        fault_types[fault->kind].name, node->text);
    fault_aim(in.pool, fault, in.graph, named);
    return 0;
}

/* Of all that is plugged into something, those that the fault cannot act on are passed over. */
static int fit_to_cables(struct fault_reader in, const struct doc_node *node, struct fault *fault)
{
    const uint32_t named = fault->arcs.count;

    fault_fit(fault, in.lan);
    if (fault->arcs.count == named || (fault->arcs.count && fault->router != GRAPH_NONE))
        return 0;
    return DOC_FAIL(node, in.error, "%s: it needs a router at %s of the cable",
                    fault_types[fault->kind].name, fault_drains(fault) ? "one end" : "both ends");
}

int fault_read_options(const struct doc_node *map, const char *own_key, const char *const *others,
                       struct fault *fault, struct error *error)
{
    struct key_list known = {{own_key}, 1};
    const char *end = fault->kind == FAULT_LOSE ? "for" : "times";

    add_keys(&known, fault_types[fault->kind].options, FAULT_MAX_OPTIONS);
    add_keys(&known, others, MAX_KEYS);
    if (doc_check_keys(map, known.names, known.count, error) ||
        doc_uint(doc_get(map, "percent"), 1, 100, &fault->percent, error) ||
        read_duration(doc_get(map, "for"), SPN_MS, LONGEST, &fault->duration, error) ||
        doc_uint(doc_get(map, "times"), 1, MAX_FLAPS, &fault->times, error) ||
        read_duration(doc_get(map, "every"), SPN_MS, LONGEST, &fault->duration, error) ||
        doc_bool(doc_get(map, "ongoing"), &fault->ongoing, error) ||
        doc_uint(doc_get(map, "to"), 1, SPN_MAX_COST, &fault->cost[0], error))
        return -EINVAL;
    if (fault->ongoing && doc_get(map, end))
        return DOC_FAIL(doc_get(map, end), error,
                        "%s: an ongoing fault has no end; give '%s' or 'ongoing', not both", end,
                        end);
    if (fault->kind == FAULT_COST && !fault->cost[0])
        return DOC_FAIL(map, error, "cost: the new cost is missing; add one such as 'to: 50'");
    fault->cost[1] = fault->cost[0];
    return doc_uint(doc_get(map, "back"), 1, SPN_MAX_COST, &fault->cost[1], error);
}

static bool is_option(const char *key)
{
    for (size_t kind = 0; kind < FAULT_KIND_COUNT; kind++)
        if (is_listed(fault_types[kind].options, FAULT_MAX_OPTIONS, key))
            return true;
    return false;
}

/* Finds the entry that says what the step does. Its kind is FAULT_KIND_COUNT for `together`. */
static int find_kind(const struct doc_node *map, const char *const *others,
                     const struct doc_node **named, struct error *error)
{
    struct key_list known = {0};
    const struct doc_node *stray = NULL;
    int kind = -EINVAL;

    for (; known.count < FAULT_KIND_COUNT; known.count++)
        known.names[known.count] = fault_types[known.count].name;
    known.names[known.count++] = "together";
    VEC_EACH (entry, &map->children) {
        if (!is_listed(known.names, known.count, entry->key)) {
            if (!stray && !is_option(entry->key) && !is_listed(others, MAX_KEYS, entry->key))
                stray = entry;
        } else if (kind >= 0) {
            return DOC_FAIL(entry, error,
                            "a step does one thing: begin '%s' with a dash, or list "
                            "both under 'together'",
                            entry->key);
        } else {
            kind = word_choose(entry->key, "step", known.names, known.count, error);
            *named = entry;
        }
    }
    if (kind >= 0)
        return kind;
    if (!stray)
        return DOC_FAIL(map, error, "expected a step, such as 'cut: [a, b]'");
    add_keys(&known, (const char *const[]){"each-link", "each-router", "random"}, others ? 3 : 0);
    word_choose(stray->key, "step", known.names, known.count, error);
    doc_locate(stray, error);
    return -EINVAL;
}

static int check_drain(const struct doc_node *map, const struct fault *fault,
                       const struct netstate *state, struct error *error)
{
    if (!fault_drains(fault))
        return 0;
    VEC_EACH (arc, &fault->arcs) {
        const bool far_end_too =
            fault->kind == FAULT_UNDRAIN && state->links[arc->link].drained[!arc->from];

        if (netstate_is_frozen(state, graph_arc_tail(state->whole, *arc)) ||
            (far_end_too && netstate_is_frozen(state, graph_arc_head(state->whole, *arc))))
            return DOC_FAIL(map, error,
                            "%s: the router is frozen, and cannot be told; thaw it first",
                            fault_types[fault->kind].name);
    }
    return 0;
}

int faults_read(struct pool *pool, const struct doc_node *map, const char *const *others,
                const struct netstate *state, struct faults *faults, struct error *error)
{
    const struct doc_node *named = NULL;

    if (map->kind != DOC_MAP)
        return DOC_FAIL(map, error, "expected a step, such as 'cut: [a, b]'");
    const int kind = find_kind(map, others, &named, error);
    if (kind < 0 || !named)
        return -EINVAL;

    struct fault fault = fault_new(kind == FAULT_KIND_COUNT ? FAULT_WAIT : kind);
    if (fault_read_options(map, named->key, others, &fault, error))
        return -EINVAL;
    if (kind < FAULT_KIND_COUNT) {
        const struct fault_reader in = {pool, &state->lan, state->whole, error};

        if (read_object(in, named, &fault) || fit_to_cables(in, named, &fault) ||
            check_drain(map, &fault, state, error))
            return -EINVAL;
        VEC_PUSH(pool, &faults->list, fault);
        return 0;
    }
    if (named->kind != DOC_LIST || !named->children.count)
        return DOC_FAIL(named, error, "together: expected a list of steps");
    VEC_EACH (item, &named->children)
        if (faults_read(pool, item, NULL, state, faults, error))
            return -EINVAL;
    return 0;
}
