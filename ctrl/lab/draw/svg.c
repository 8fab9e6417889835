#include "ctrl/lab/draw/svg.h"

#include "ctrl/common/print.h"
#include "ctrl/lab/draw/embed.h"

enum {
    HEADING_HEIGHT = 60,
    LEGEND_HEIGHT = 44,
    LEAST_WIDTH = 760,
    INDENT = 16,
    BASELINE = 4, /* below the middle of a line of text */
};

EMBED(picture_css, "ctrl/lab/draw/picture.css");

const char *svg_style(void)
{
    return picture_css;
}

void svg_write_text(FILE *out, const char *text)
{
    json_t *valid = json_text(text);

    for (const char *c = json_string_value(valid); c && *c; c++) {
        if (strchr("<>&\"'", *c))
            fprintf(out, "&#%d;", *c);
        else
            fputc((uint8_t)*c < ' ' ? ' ' : *c, out);
    }
    json_decref(valid);
}

/* Where a picture has marks, the arrow that they do not show is left out. */
static void write_arrows(FILE *out, struct point middle, struct point heading, unsigned marks)
{
    for (int back = 0; back < 2; back++)
        if (marks & (back ? LINK_BACK : LINK_AHEAD))
            fprintf(out,
                    "<path class='arrow %s' d='M7 0L-5 5.5V-5.5z' "
                    "transform='translate(%.1f %.1f) rotate(%.0f)'/>",
                    back ? "back" : "ahead", middle.x, middle.y,
                    atan2(heading.y, heading.x) * 180 / M_PI + 180 * back);
}

static void write_link(FILE *out, const struct picture *picture, uint32_t index)
{
    const struct layout *layout = picture->layout;
    const struct graph_link *link = &layout->graph->links.items[index];
    const unsigned marks = picture->link_marks ? picture->link_marks[index] : 0;
    const struct point a = layout->routers[link->end[0]], b = layout->routers[link->end[1]];
    const struct point middle = layout->middles[index], step = point_minus(b, a);
    const struct point control =
        point_along(middle, point_minus(middle, point_along(a, step, 0.5)), 1);

    fprintf(out, "<g class='link%s%s%s%s'><title>", marks & LINK_TREE ? " tree" : "",
            marks & LINK_AHEAD ? " ahead" : "", marks & LINK_BACK ? " back" : "",
            marks & LINK_WEAK ? " weak" : "");
    svg_write_text(out, layout->graph->routers.items[link->end[0]].name);
    fputs(" – ", out);
    svg_write_text(out, layout->graph->routers.items[link->end[1]].name);
    fprintf(out, ": cost %u, back %u</title>", link->cost[0], link->cost[1]);
    for (int line = 0; line < 2; line++)
        fprintf(out, "<path class='%s' d='M%.1f %.1fQ%.1f %.1f %.1f %.1f'/>",
                line ? "line" : "glow", a.x, a.y, control.x, control.y, b.x, b.y);
    write_arrows(out, middle, step, picture->link_marks ? marks : LINK_AHEAD | LINK_BACK);
    fputs("</g>\n", out);
}

/* The text is written twice, first as a halo, since not every viewer honours paint-order. */
static void write_label(FILE *out, const struct label *label, const char *kind)
{
    for (int halo = 1; label->shown && halo >= 0; halo--) {
        fprintf(out, "<text class='%s%s' x='%.1f' y='%.1f'>", kind, halo ? " halo" : "",
                label->centre.x, label->centre.y + BASELINE);
        if (*label->prefix) {
            fputs("<tspan>", out);
            svg_write_text(out, label->prefix);
            fputs(" </tspan>", out);
        }
        svg_write_text(out, label->text);
        fputs("</text>", out);
    }
}

static void write_router(FILE *out, const struct picture *picture, uint32_t index)
{
    const struct graph_router *router = &picture->layout->graph->routers.items[index];
    const unsigned marks = picture->router_marks ? picture->router_marks[index] : 0;
    const struct point at = picture->layout->routers[index];

    fprintf(out, "<g class='router%s%s'><title>", marks & ROUTER_SOURCE ? " source" : "",
            marks & ROUTER_WEAK ? " weak" : "");
    svg_write_text(out, router->name);
    if (strcmp(router->name, router->label) != 0) {
        fputs(": ", out);
        svg_write_text(out, router->label);
    }
    fputs("</title>", out);
    for (int dot = 0; dot < 2; dot++)
        fprintf(out, "<circle class='%s' cx='%.1f' cy='%.1f' r='%d'/>", dot ? "dot" : "glow", at.x,
                at.y, dot ? LAYOUT_ROUTER_RADIUS : 2 * LAYOUT_ROUTER_RADIUS);
    write_label(out, &picture->layout->names[index], "name");
    fputs("</g>\n", out);
}

static void write_network(FILE *out, const struct picture *picture)
{
    const struct graph *graph = picture->layout->graph;

    for (uint32_t i = 0; i < graph->links.count; i++)
        write_link(out, picture, i);
    for (uint32_t i = 0; i < 2 * graph->links.count; i++)
        write_label(out, &picture->layout->costs[i], "cost");
    for (uint32_t i = 0; i < graph->routers.count; i++)
        write_router(out, picture, i);
}

void svg_write_element(FILE *out, const struct layout *layout)
{
    const struct point size = box_size(layout->bounds);

    fprintf(out, "<svg class='picture' viewBox='%.0f %.0f %.0f %.0f'>\n", layout->bounds.least.x,
            layout->bounds.least.y, size.x, size.y);
    write_network(out, &(struct picture){.layout = layout});
    fputs("</svg>\n", out);
}

static bool any_marked(const uint8_t *marks, uint32_t count, unsigned mark)
{
    while (count-- > 0)
        if (marks[count] & mark)
            return true;
    return false;
}

static void write_legend(FILE *out, const struct picture *picture, double y)
{
    static const char line[] = "<path class='glow' d='M0 0h24'/><path class='line' d='M0 0h24'/>";
    static const char dot[] =
        "<circle class='glow' cx='12' r='12'/><circle class='dot' cx='12' r='6'/>";
    const uint32_t links = picture->layout->graph->links.count;
    const uint32_t routers = picture->layout->graph->routers.count;
    const struct {
        bool used;
        const char *classes, *shape, *meaning;
    } keys[] = {
        {true, "link tree", line, "in the tree"},
        {true, "link", line, "spare"},
        {any_marked(picture->router_marks, routers, ROUTER_SOURCE), "router source", dot, "source"},
        {any_marked(picture->link_marks, links, LINK_WEAK), "link weak", line,
         "its loss splits the network"},
        {any_marked(picture->router_marks, routers, ROUTER_WEAK), "router weak", dot,
         "its loss splits the network"},
    };
    size_t x = INDENT;

    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (!keys[i].used)
            continue;
        fprintf(out,
                "<g transform='translate(%zu %.0f)'><g class='%s key'>%s</g><text class='note' "
                "x='32' y='%d'>%s</text></g>\n",
                x, y, keys[i].classes, keys[i].shape, BASELINE, keys[i].meaning);
        x += 56 + 6 * strlen(keys[i].meaning);
    }
}

void svg_write_file(FILE *out, const struct picture *picture)
{
    const struct box bounds = picture->layout->bounds;
    const struct point size = box_size(bounds);
    const double width = MAX(size.x, LEAST_WIDTH), top = HEADING_HEIGHT + LEGEND_HEIGHT;

    fprintf(
        out,
        "<?xml version='1.0' encoding='UTF-8'?>\n"
        "<svg xmlns='http://www.w3.org/2000/svg' class='picture' width='%.0f' height='%.0f' "
        "viewBox='0 0 %.0f %.0f'>\n<style>\n%s</style>\n"
        "<rect width='100%%' height='100%%' fill='white'/>\n<text class='heading' x='%d' y='30'>",
        width, top + size.y, width, top + size.y, picture_css, INDENT);
    svg_write_text(out, picture->title);
    fprintf(out, "</text>\n<text class='note' x='%d' y='50'>", INDENT);
    svg_write_text(out, picture->subtitle);
    fputs("</text>\n", out);
    write_legend(out, picture, HEADING_HEIGHT + LEGEND_HEIGHT / 2.0 - BASELINE);
    fprintf(out, "<g transform='translate(%.1f %.1f)'>\n", (width - size.x) / 2 - bounds.least.x,
            top - bounds.least.y);
    write_network(out, picture);
    fputs("</g>\n</svg>\n", out);
}
