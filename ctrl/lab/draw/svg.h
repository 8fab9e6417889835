/* A network as SVG. picture.css says what each class looks like. */
#pragma once

#include <stdio.h>

#include "ctrl/lab/draw/layout.h"

enum link_mark {
    LINK_TREE = 1 << 0,
    LINK_AHEAD = 1 << 1, /* frames go from its first end to its second */
    LINK_BACK = 1 << 2,
    LINK_WEAK = 1 << 3,
};

enum router_mark {
    ROUTER_SOURCE = 1 << 0,
    ROUTER_WEAK = 1 << 1,
};

struct picture {
    const struct layout *layout;
    const uint8_t *link_marks, *router_marks; /* sets of the above; NULL for none */
    const char *title, *subtitle;             /* of a file */
};

/* picture.css */
const char *svg_style(void);
/* Writes any bytes so that XML and HTML take them as text. */
void svg_write_text(FILE *out, const char *text);
/* A bare <svg> for a page to style and mark: a group for each link and router, in their order. */
void svg_write_element(FILE *out, const struct layout *layout);
/* A whole file, with the titles and a legend of the marks in use. */
void svg_write_file(FILE *out, const struct picture *picture);
