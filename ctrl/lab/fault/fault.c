#include "ctrl/lab/fault/fault.h"

#include "ctrl/lab/config/names.h"

/* How long replugged cables are out. No person is so quick, but the ports lose carrier. */
#define UNPLUGGED (20 * SPN_MS)

const struct fault_type fault_types[FAULT_KIND_COUNT] = {
    [FAULT_CUT] = {"cut", ON_LINKS, FAULT_MEND, {NULL}},
    [FAULT_MEND] = {"mend", ON_LINKS, FAULT_WAIT, {NULL}},
    [FAULT_MUTE] = {"mute", ON_LINKS, FAULT_MEND, {NULL}},
    [FAULT_MUTE_ONE_WAY] = {"mute-one-way", ON_LINKS, FAULT_MEND, {NULL}},
    [FAULT_LOSE] = {"lose", ON_LINKS, FAULT_WAIT, {"percent", "for", "ongoing"}},
    [FAULT_FLAP] = {"flap", ON_LINKS, FAULT_WAIT, {"times", "every", "ongoing"}},
    [FAULT_COST] = {"cost", ON_LINKS, FAULT_WAIT, {"to", "back"}},
    [FAULT_DRAIN] = {"drain", ON_LINKS, FAULT_UNDRAIN, {NULL}},
    [FAULT_UNDRAIN] = {"undrain", ON_LINKS, FAULT_WAIT, {NULL}},
    [FAULT_REPLUG] = {"replug", ON_TWO_LINKS, FAULT_WAIT, {NULL}},
    [FAULT_KILL] = {"kill", ON_ROUTER, FAULT_START, {NULL}},
    [FAULT_STOP] = {"stop", ON_ROUTER, FAULT_START, {NULL}},
    [FAULT_START] = {"start", ON_ROUTER, FAULT_WAIT, {NULL}},
    [FAULT_RESTART] = {"restart", ON_ROUTER, FAULT_WAIT, {NULL}},
    [FAULT_FREEZE] = {"freeze", ON_ROUTER, FAULT_THAW, {NULL}},
    [FAULT_THAW] = {"thaw", ON_ROUTER, FAULT_WAIT, {NULL}},
    [FAULT_STALL] = {"stall", ON_ROUTER, FAULT_WAIT, {"times", "every", "ongoing"}},
    [FAULT_WAIT] = {"wait", ON_NOTHING, FAULT_WAIT, {NULL}},
};

struct fault fault_new(enum fault_kind kind)
{
    return (struct fault){
        .kind = kind,
        .router = GRAPH_NONE,
        .pick = PICK_NONE,
        .duration = kind == FAULT_FLAP ? 100 * SPN_MS : SPN_SECOND,
        .percent = 20,
        .times = 3,
    };
}

void fault_aim(struct pool *pool, struct fault *fault, const struct graph *graph, uint32_t router)
{
    fault->router = router;
    if (fault_types[fault->kind].object == ON_LINKS)
        VEC_EACH (arc, &graph->routers.items[router].ports)
            VEC_PUSH(pool, &fault->arcs, *arc);
}

static bool can_act_on(const struct fault *fault, const struct lan *lan, uint32_t link)
{
    if (!lan_cable(lan, link))
        return true;
    if (fault_drains(fault))
        return lan_is_uplink(lan, link);
    return fault->kind != FAULT_COST && fault->kind != FAULT_REPLUG;
}

void fault_fit(struct fault *fault, const struct lan *lan)
{
    uint32_t kept = 0;

    VEC_EACH (arc, &fault->arcs) {
        if (fault_drains(fault) && lan_is_uplink(lan, arc->link))
            arc->from = 0;
        if (can_act_on(fault, lan, arc->link))
            fault->arcs.items[kept++] = *arc;
    }
    fault->arcs.count = kept;
}

struct faults faults_start_all(struct pool *pool, const struct graph *graph)
{
    struct fault start = fault_new(FAULT_START);
    struct faults faults = {0};

    for (start.router = 0; start.router < graph->routers.count; start.router++)
        VEC_PUSH(pool, &faults.list, start);
    return faults;
}

bool fault_replug_is_void(const struct graph *graph, struct graph_arc a, struct graph_arc b)
{
    return a.link == b.link || graph_arc_tail(graph, a) == graph_arc_head(graph, b) ||
           graph_arc_tail(graph, b) == graph_arc_head(graph, a);
}

struct scheduler {
    struct pool *pool;
    struct actions *actions;
};

/* Inserts the action after all those of the same time or earlier. */
static void add(struct scheduler to, struct action action)
{
    VEC_PUSH(to.pool, &to.actions->list, action);

    struct action *slot = &to.actions->list.items[to.actions->list.count - 1];
    for (; slot > to.actions->list.items && slot[-1].at > action.at; slot--)
        slot[0] = slot[-1];
    *slot = action;
}

static void on_arc(struct scheduler to, spn_time at, enum action_kind kind, struct graph_arc arc,
                   uint32_t value)
{
    add(to, (struct action){.at = at, .kind = kind, .arc = arc, .value = value});
}

static void both_ways(struct scheduler to, spn_time at, enum action_kind kind, struct graph_arc arc,
                      uint32_t value)
{
    on_arc(to, at, kind, arc, value);
    on_arc(to, at, kind, graph_arc_reverse(arc), value);
}

/* Each period begins with `off`, and `on` follows halfway through. */
static void alternate(struct scheduler to, const struct fault *fault, struct action off,
                      struct action on)
{
    for (uint32_t half = 0; half < 2 * (fault->ongoing ? 1 : fault->times); half++) {
        struct action action = half % 2 ? on : off;

        action.at = half * fault->duration / 2;
        action.repeat = fault->ongoing ? fault->duration : 0;
        add(to, action);
    }
}

static void schedule_link(struct scheduler to, const struct fault *fault, struct graph_arc arc)
{
    switch (fault->kind) {
    case FAULT_CUT:
        on_arc(to, 0, ACTION_CARRIER, arc, false);
        break;
    case FAULT_MEND:
        both_ways(to, 0, ACTION_LOSS, arc, 0);
        on_arc(to, 0, ACTION_CARRIER, arc, true);
        break;
    case FAULT_MUTE:
        both_ways(to, 0, ACTION_LOSS, arc, 100);
        break;
    case FAULT_MUTE_ONE_WAY:
        on_arc(to, 0, ACTION_LOSS, arc, 100);
        break;
    case FAULT_LOSE:
        both_ways(to, 0, ACTION_LOSS, arc, fault->percent);
        if (!fault->ongoing)
            both_ways(to, fault->duration, ACTION_LOSS, arc, 0);
        break;
    case FAULT_FLAP:
        alternate(to, fault, (struct action){.kind = ACTION_CARRIER, .arc = arc, .value = false},
                  (struct action){.kind = ACTION_CARRIER, .arc = arc, .value = true});
        break;
    case FAULT_COST:
        on_arc(to, 0, ACTION_COST, arc, fault->cost[0]);
        on_arc(to, 0, ACTION_COST, graph_arc_reverse(arc), fault->cost[1]);
        break;
    case FAULT_DRAIN:
        on_arc(to, 0, ACTION_DRAIN, arc, true);
        break;
    default:
        both_ways(to, 0, ACTION_DRAIN, arc, false);
    }
}

static void schedule_replug(struct scheduler to, struct graph_arc a, struct graph_arc b)
{
    on_arc(to, 0, ACTION_CARRIER, a, false);
    on_arc(to, 0, ACTION_CARRIER, b, false);
    add(to, (struct action){.at = UNPLUGGED, .kind = ACTION_REPLUG, .arc = a, .other = b});
    on_arc(to, UNPLUGGED, ACTION_CARRIER, a, true);
    on_arc(to, UNPLUGGED, ACTION_CARRIER, b, true);
}

static void schedule_router(struct scheduler to, const struct fault *fault)
{
    static const enum action_kind first[FAULT_KIND_COUNT] = {
        [FAULT_KILL] = ACTION_KILL, [FAULT_STOP] = ACTION_STOP,     [FAULT_START] = ACTION_START,
        [FAULT_THAW] = ACTION_THAW, [FAULT_FREEZE] = ACTION_FREEZE, [FAULT_RESTART] = ACTION_THAW,
    };

    if (fault->kind == FAULT_STALL) {
        alternate(to, fault, (struct action){.kind = ACTION_FREEZE, .router = fault->router},
                  (struct action){.kind = ACTION_THAW, .router = fault->router});
        return;
    }
    add(to, (struct action){.kind = first[fault->kind], .router = fault->router});
    if (fault->kind == FAULT_RESTART) { /* routers that restart together all stop first */
        add(to, (struct action){.kind = ACTION_GRACEFUL_STOP, .router = fault->router});
        add(to, (struct action){.at = 1, .kind = ACTION_START, .router = fault->router});
    }
}

static void schedule_fault(struct scheduler to, const struct fault *fault)
{
    switch (fault_types[fault->kind].object) {
    case ON_LINKS:
        VEC_EACH (arc, &fault->arcs)
            schedule_link(to, fault, *arc);
        break;
    case ON_TWO_LINKS:
        schedule_replug(to, fault->arcs.items[0], fault->arcs.items[1]);
        break;
    case ON_ROUTER:
        schedule_router(to, fault);
        break;
    case ON_NOTHING:
        add(to, (struct action){.at = fault->duration, .kind = ACTION_NOTHING});
        break;
    }
}

struct actions faults_schedule(struct pool *pool, const struct faults *faults)
{
    struct actions actions = {0};

    VEC_EACH (fault, &faults->list)
        schedule_fault((struct scheduler){pool, &actions}, fault);
    return actions;
}

void faults_apply(const struct faults *faults, struct netstate *state)
{
    struct pool pool = {0};

    VEC_EACH (fault, &faults->list) {
        struct actions actions = {0};

        schedule_fault((struct scheduler){&pool, &actions}, fault);
        VEC_EACH (action, &actions.list)
            netstate_apply(state, action);
    }
    pool_clear(&pool);
}

static void describe_object(FILE *out, const struct fault *fault, const struct graph *graph)
{
    if (fault->router != GRAPH_NONE) {
        name_router(out, graph, fault->router);
    } else if (fault->kind == FAULT_REPLUG) {
        name_link(out, graph, fault->arcs.items[0], true);
        fputs(" with ", out);
        name_link(out, graph, fault->arcs.items[1], true);
    } else if (fault->arcs.count) {
        name_link(out, graph, fault->arcs.items[0], fault->arcs.count == 1);
    } else if (fault->kind == FAULT_WAIT) {
        fprintf(out, "%g s", (double)fault->duration / SPN_SECOND);
    } else {
        fputs("a link", out);
    }
}

static void describe(FILE *out, const struct fault *fault, const struct graph *graph)
{
    const double seconds = (double)fault->duration / SPN_SECOND;

    fprintf(out, "%s ", fault_types[fault->kind].name);
    describe_object(out, fault, graph);
    if (fault->kind == FAULT_LOSE && fault->ongoing)
        fprintf(out, ", %u%% from now on", fault->percent);
    else if (fault->kind == FAULT_LOSE)
        fprintf(out, ", %u%% for %g s", fault->percent, seconds);
    else if (fault->ongoing)
        fprintf(out, ", every %g s from now on", seconds);
    else if (fault->kind == FAULT_FLAP || fault->kind == FAULT_STALL)
        fprintf(out, ", %u times", fault->times);
    if (fault->kind == FAULT_COST)
        fprintf(out, " to %u and %u back", fault->cost[0], fault->cost[1]);
}

const char *faults_title(struct pool *pool, const struct faults *faults, const struct graph *graph)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    if (!out)
        abort();
    VEC_EACH (fault, &faults->list) {
        fputs(fault == faults->list.items ? "" : "; ", out);
        describe(out, fault, graph);
    }
    fclose(out);

    const char *title = pool_string(pool, text);
    free(text);
    return title;
}
