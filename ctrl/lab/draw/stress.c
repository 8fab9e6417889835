/*
 * Stress is minimised by stochastic gradient descent (Zheng, Pawar and Goodman, 2018): pairs of
 * routers are pulled to their distance in hops, in random order and ever more gently. A large
 * component measures distances from a sample of its routers only. Each component is then turned to
 * lie flat, and the components are set in rows.
 */
#include "ctrl/lab/draw/stress.h"

#include "lib/base/rng.h"
#include "lib/graph/central.h"
#include "lib/graph/components.h"

enum {
    ROUNDS = 30,
    MAX_SPRINGS = 1000000, /* to sampled routers, in one component */
    ANGLES = 180,
};

#define LAST_STRENGTH 0.05
#define COMPONENT_GAP 1.0

struct spring {
    uint32_t a, b, hops;
};

struct drawn_component {
    VEC(uint32_t) routers;
    struct box box;
};

struct stress {
    struct pool pool;
    const struct graph *graph;
    struct central *search;
    struct rng rng;
    struct point *at;
    VEC(struct spring) springs;
};

/* Springs between neighbours, and between one neighbour of a router and the next. */
static void add_short_springs(struct stress *stress, uint32_t router)
{
    uint32_t previous = GRAPH_NONE;

    VEC_EACH (port, &stress->graph->routers.items[router].ports) {
        const uint32_t neighbor = graph_arc_head(stress->graph, *port);

        VEC_PUSH(&stress->pool, &stress->springs, (struct spring){router, neighbor, 1});
        if (previous != GRAPH_NONE && previous != neighbor)
            VEC_PUSH(&stress->pool, &stress->springs, (struct spring){previous, neighbor, 2});
        previous = neighbor;
    }
}

/* Returns the most hops that a spring spans. */
static uint32_t add_springs(struct stress *stress, const struct drawn_component *component)
{
    const uint32_t count = component->routers.count;
    const uint32_t stride = 1 + count * count / 2 / MAX_SPRINGS;
    uint32_t longest = 1;

    stress->springs.count = 0;
    for (uint32_t i = 0; i < count; i += stride) {
        const uint32_t from = component->routers.items[i];
        const uint32_t *hops = central_tree(stress->search, from)->depth;

        VEC_EACH (to, &component->routers) {
            if (*to > from || (stride > 1 && *to < from))
                VEC_PUSH(&stress->pool, &stress->springs, (struct spring){from, *to, hops[*to]});
            longest = MAX(longest, hops[*to]);
        }
    }
    if (stride > 1)
        VEC_EACH (router, &component->routers)
            add_short_springs(stress, *router);
    return longest;
}

/* Lets each spring pull once, and shuffles them as it goes. */
static void pull(struct stress *stress, double strength)
{
    struct spring *springs = stress->springs.items;

    for (uint32_t left = stress->springs.count; left > 0; left--) {
        struct spring *drawn = &springs[rng_below(&stress->rng, left)];
        const struct spring spring = *drawn;
        struct point *a = &stress->at[spring.a], *b = &stress->at[spring.b];
        const struct point heading = point_heading(*a, *b);
        const double share = MIN(strength / spring.hops / spring.hops, 1);
        const double move = share * (point_distance(*a, *b) - spring.hops) / 2;

        *a = point_along(*a, heading, move);
        *b = point_along(*b, heading, -move);
        *drawn = springs[left - 1];
        springs[left - 1] = spring;
    }
}

static void descend(struct stress *stress, const struct drawn_component *component)
{
    const double longest = add_springs(stress, component), first = longest * longest;

    VEC_EACH (router, &component->routers) {
        stress->at[*router].x = rng_below(&stress->rng, 1000000) / 1e6;
        stress->at[*router].y = rng_below(&stress->rng, 1000000) / 1e6;
    }
    for (int round = 0; round < ROUNDS; round++)
        pull(stress, first * pow(LAST_STRENGTH / first, round / (ROUNDS - 1.0)));
}

static struct point rotated(struct point p, int angle)
{
    const double radians = M_PI * angle / ANGLES;

    return point_along(point_along((struct point){0}, p, cos(radians)), point_turned(p),
                       sin(radians));
}

/* Turns the component so that it takes least room, with height counting double. */
static void lay_flat(struct stress *stress, struct drawn_component *component)
{
    double least = INFINITY;
    int best = 0;

    for (int angle = 0; angle < ANGLES; angle++) {
        struct box box = BOX_EMPTY;

        VEC_EACH (router, &component->routers)
            box = box_with(box, rotated(stress->at[*router], angle));

        const double room = box_size(box).x + 2 * box_size(box).y;
        if (room < least) {
            least = room;
            best = angle;
            component->box = box;
        }
    }
    VEC_EACH (router, &component->routers)
        stress->at[*router] = rotated(stress->at[*router], best);
}

/* Mirrors the component so that it reads from its first router, at the top left. */
static void face_forward(struct stress *stress, struct drawn_component *component)
{
    const struct point sum = point_along(component->box.least, component->box.most, 1);
    const struct point first = stress->at[component->routers.items[0]];

    VEC_EACH (router, &component->routers) {
        struct point *p = &stress->at[*router];

        p->x = 2 * first.x > sum.x ? sum.x - p->x : p->x;
        p->y = 2 * first.y > sum.y ? sum.y - p->y : p->y;
    }
}

static int compare_sizes(const void *left, const void *right)
{
    const struct drawn_component *a = left, *b = right;

    if (a->routers.count != b->routers.count)
        return COMPARE(b->routers.count, a->routers.count);
    return COMPARE(a->routers.items[0], b->routers.items[0]);
}

static void set_in_rows(struct stress *stress, struct drawn_component *components, uint32_t count)
{
    struct point corner = {0};
    double area = 0, bottom = 0;

    qsort(components, count, sizeof(*components), compare_sizes);
    for (uint32_t i = 0; i < count; i++)
        area += (box_size(components[i].box).x + COMPONENT_GAP) *
                (box_size(components[i].box).y + COMPONENT_GAP);

    const double width = MAX(sqrt(2 * area), box_size(components[0].box).x);
    for (const struct drawn_component *component = components; component < components + count;
         component++) {
        const struct point size = box_size(component->box);

        if (corner.x > 0 && corner.x + size.x > width)
            corner = (struct point){0, bottom + COMPONENT_GAP};
        VEC_EACH (router, &component->routers)
            stress->at[*router] =
                point_along(corner, point_minus(stress->at[*router], component->box.least), 1);
        corner.x += size.x + COMPONENT_GAP;
        bottom = MAX(bottom, corner.y + size.y);
    }
}

void stress_place(const struct graph *graph, uint64_t seed, struct point *at)
{
    struct stress stress = {.graph = graph, .rng = {seed}, .at = at};
    const struct components found = components_find(&stress.pool, graph);
    struct drawn_component *components =
        POOL_NEW(&stress.pool, struct drawn_component, found.count);

    stress.search = central_new(&stress.pool, graph, SPN_TREE_MIN_HOP);
    for (uint32_t i = 0; i < graph->routers.count; i++)
        VEC_PUSH(&stress.pool, &components[found.of_router[i]].routers, i);
    for (uint32_t i = 0; i < found.count; i++) {
        descend(&stress, &components[i]);
        lay_flat(&stress, &components[i]);
        face_forward(&stress, &components[i]);
    }
    set_in_rows(&stress, components, found.count);
    pool_clear(&stress.pool);
}
