#include "ctrl/common/tree_drawing.h"

#include "ctrl/common/print.h"

struct pen {
    FILE *out;
    struct tree_drawing *drawing;
    bool *drawn;         /* by router */
    VEC(bool) continues; /* for each level above: whether it has more branches to come */
};

static void draw_name(FILE *out, const struct drawn_router *router)
{
    print_text(out, router->name);
    if (*router->label && strcmp(router->label, router->name) != 0) {
        fputc(' ', out);
        print_text(out, router->label);
    }
}

static void draw_branches(struct pen *pen, uint32_t router)
{
    struct tree_drawing *drawing = pen->drawing;
    uint32_t left = 0;

    if (pen->drawn[router])
        return;
    pen->drawn[router] = true;
    VEC_EACH (branch, &drawing->branches)
        left += branch->from == router;
    VEC_EACH (branch, &drawing->branches) {
        if (branch->from != router)
            continue;
        fputs("  ", pen->out);
        VEC_EACH (more, &pen->continues)
            fputs(*more ? "|  " : "   ", pen->out);
        fputs(--left ? "|- " : "`- ", pen->out);
        draw_name(pen->out, &branch->to);
        fprintf(pen->out, " (%u)%s\n", branch->cost, branch->is_new ? "  <- new link" : "");
        VEC_PUSH(&drawing->pool, &pen->continues, left > 0);
        draw_branches(pen, branch->to.number);
        pen->continues.count--;
    }
}

void tree_drawing_print(FILE *out, struct tree_drawing *drawing)
{
    uint32_t highest = drawing->root.number;
    uint64_t total = 0;

    VEC_EACH (branch, &drawing->branches) {
        highest = MAX(highest, branch->to.number);
        total += branch->cost;
    }
    fprintf(out, "The links that carry a broadcast, with a total %s of %ju:\n  ",
            drawing->shared ? "weight" : "cost", (uintmax_t)total);
    draw_name(out, &drawing->root);
    fputc('\n', out);

    struct pen pen = {out, drawing, .drawn = POOL_NEW(&drawing->pool, bool, highest + 1)};
    draw_branches(&pen, drawing->root.number);
    pool_clear(&drawing->pool);
}
