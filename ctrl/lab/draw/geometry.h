/* Points in a picture. As in SVG, y grows downwards. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

struct point {
    double x, y;
};

struct box {
    struct point least, most;
};

#define BOX_EMPTY ((struct box){{INFINITY, INFINITY}, {-INFINITY, -INFINITY}})

/* The point `times` the vector `step` away from `from`. */
static inline struct point point_along(struct point from, struct point step, double times)
{
    return (struct point){from.x + step.x * times, from.y + step.y * times};
}

static inline struct point point_minus(struct point a, struct point b)
{
    return point_along(a, b, -1);
}

static inline double point_distance(struct point a, struct point b)
{
    const struct point step = point_minus(a, b);

    return sqrt(step.x * step.x + step.y * step.y);
}

/* The vector of length 1 from `a` towards `b`, or any such vector if they coincide. */
static inline struct point point_heading(struct point a, struct point b)
{
    const double length = point_distance(a, b);

    return length > 0 ? (struct point){(b.x - a.x) / length, (b.y - a.y) / length}
                      : (struct point){0.8, 0.6};
}

static inline struct point point_turned(struct point p)
{
    return (struct point){-p.y, p.x};
}

static inline void points_magnify(struct point *at, uint32_t count, double factor)
{
    for (uint32_t i = 0; i < count; i++)
        at[i] = point_along((struct point){0}, at[i], factor);
}

/* The point of the segment from `a` to `b` that is nearest to `p`. */
static inline struct point segment_nearest(struct point a, struct point b, struct point p)
{
    const struct point step = point_minus(b, a), to = point_minus(p, a);
    const double along = step.x * to.x + step.y * to.y, square = step.x * step.x + step.y * step.y;

    return along <= 0 ? a : along >= square ? b : point_along(a, step, along / square);
}

/* Whether `c` and `d` lie on opposite sides of the line through `a` and `b`. */
static inline bool line_parts(struct point a, struct point b, struct point c, struct point d)
{
    const struct point step = point_minus(b, a);

    return (step.x * (c.y - a.y) - step.y * (c.x - a.x)) *
               (step.x * (d.y - a.y) - step.y * (d.x - a.x)) <
           0;
}

static inline bool segments_cross(struct point a, struct point b, struct point c, struct point d)
{
    return line_parts(a, b, c, d) && line_parts(c, d, a, b);
}

static inline struct box box_around(struct point centre, double width, double height)
{
    return (struct box){{centre.x - width / 2, centre.y - height / 2},
                        {centre.x + width / 2, centre.y + height / 2}};
}

static inline struct point box_size(struct box box)
{
    return point_minus(box.most, box.least);
}

static inline struct box box_with(struct box box, struct point p)
{
    return (struct box){
        {p.x < box.least.x ? p.x : box.least.x, p.y < box.least.y ? p.y : box.least.y},
        {p.x > box.most.x ? p.x : box.most.x, p.y > box.most.y ? p.y : box.most.y}};
}

static inline struct box box_of(const struct point *points, uint32_t count)
{
    struct box box = BOX_EMPTY;

    for (uint32_t i = 0; i < count; i++)
        box = box_with(box, points[i]);
    return box;
}

static inline bool boxes_overlap(struct box a, struct box b)
{
    return a.least.x < b.most.x && b.least.x < a.most.x && a.least.y < b.most.y &&
           b.least.y < a.most.y;
}
