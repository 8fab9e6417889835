#include "ctrl/daemon/metrics_page.h"

#include <event2/buffer.h>
#include <stdarg.h>
#include <string.h>

void page_put(struct metrics_page *page, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    page->whole = page->whole && evbuffer_add_vprintf(page->text, format, arguments) >= 0;
    va_end(arguments);
}

static void put_bytes(struct metrics_page *page, const char *bytes, size_t size)
{
    page->whole = page->whole && evbuffer_add(page->text, bytes, size) == 0;
}

void page_label(struct metrics_page *page, const char *before, const char *label,
                const json_t *value)
{
    const char *at = json_is_string(value) ? json_string_value(value) : "";

    page_put(page, "%s%s=\"", before, label);
    for (size_t plain; at[plain = strcspn(at, "\"\\\n")]; at += plain + 1) {
        put_bytes(page, at, plain);
        put_bytes(page, (const char[]){'\\', (char)(at[plain] == '\n' ? 'n' : at[plain])}, 2);
    }
    put_bytes(page, at, strlen(at));
    put_bytes(page, "\"", 1);
}

void page_heading(struct metrics_page *page, const char *name, const char *type, const char *help)
{
    page_put(page, "# HELP spinney_%s %s\n# TYPE spinney_%s %s\n", name, help, name, type);
}
