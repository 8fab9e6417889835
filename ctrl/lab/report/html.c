/* Fills in page.html. The network is drawn once, here, and the page's script marks copies of it. */
#include "ctrl/common/output.h"
#include "ctrl/lab/draw/embed.h"
#include "ctrl/lab/draw/svg.h"
#include "ctrl/lab/report/html_data.h"
#include "ctrl/lab/report/report.h"

EMBED(page_html, "ctrl/lab/report/page/page.html");
EMBED(page_css, "ctrl/lab/report/page/page.css");
EMBED(data_js, "ctrl/lab/report/page/data.js");
EMBED(dom_js, "ctrl/lab/report/page/dom.js");
EMBED(pictures_js, "ctrl/lab/report/page/pictures.js");
EMBED(camera_js, "ctrl/lab/report/page/camera.js");
EMBED(page_js, "ctrl/lab/report/page/page.js");

/* With no "<" in it, the text cannot end its script element. */
static int write_json_chunk(const char *text, size_t size, void *out)
{
    for (size_t i = 0; i < size; i++) {
        if (text[i] == '<')
            fputs("\\u003c", out);
        else
            fputc(text[i], out);
    }
    return 0;
}

static bool is_slot(const char *slot, const char *name)
{
    return strncmp(slot, name, strlen(name)) == 0;
}

static void fill_slot(FILE *out, const char *slot, const struct drill_result *result,
                      const struct layout *layout, const json_t *data)
{
    if (is_slot(slot, "{{title}}"))
        svg_write_text(out, basename(result->file));
    else if (is_slot(slot, "{{style}}"))
        fprintf(out, "%s\n%s", svg_style(), page_css);
    else if (is_slot(slot, "{{picture}}"))
        svg_write_element(out, layout);
    else if (is_slot(slot, "{{data}}"))
        json_dump_callback(data, write_json_chunk, out, JSON_COMPACT);
    else if (is_slot(slot, "{{script}}"))
        fprintf(out, "%s\n%s\n%s\n%s\n%s", data_js, dom_js, pictures_js, camera_js, page_js);
}

static void write_page(FILE *out, const struct drill_result *result)
{
    struct pool pool = {0};
    struct graph *drawn = html_graph(result);
    const struct layout layout = layout_new(&pool, drawn, false);
    json_t *data = html_data(result, drawn);
    const char *rest = page_html;

    for (const char *slot; (slot = strstr(rest, "{{")); rest = strstr(slot, "}}") + 2) {
        fwrite(rest, 1, slot - rest, out);
        fill_slot(out, slot, result, &layout, data);
    }
    fputs(rest, out);
    json_decref(data);
    graph_free(drawn);
    pool_clear(&pool);
}

int report_write_html(const struct drill_result *result, const char *path, struct error *error)
{
    struct output output;

    if (output_open(&output, path, error) < 0)
        return -EIO;
    write_page(output.file, result);
    return output_close(&output, error);
}
