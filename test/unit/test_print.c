/* Tables line up whatever the script, and users' text stays text on a terminal and in DOT. */
#include "ctrl/cli/cli.h"
#include "ctrl/common/print.h"
#include "test/support/unit.h"

static char printed[1024];

static FILE *page(void)
{
    return fmemopen(printed, sizeof(printed), "w");
}

static void expect_page(FILE *out, const char *text)
{
    fclose(out);
    assert_string_equal(printed, text);
}

static void columns_line_up_by_width_on_the_screen(void **state)
{
    static const struct column columns[] = {{"NAME", "n"}, {"COST", "c"}, {"UP", "u"}, {"L", "l"}};
    json_t *rows = json_loads("[{\"n\": \"東京都\", \"c\": 5, \"u\": true, \"l\": [\"a\", \"b\"]},"
                              " {\"n\": \"Zürich\", \"c\": 12345, \"u\": false, \"l\": []},"
                              " {\"n\": null}]",
                              0, NULL);
    FILE *out = page();
    (void)state;

    print_table(out, rows, columns, COUNT_OF(columns));
    expect_page(out, "NAME     COST  UP   L\n"
                     "東京都      5  yes  a, b\n"
                     "Zürich  12345  no   -\n"
                     "-           -  -    -\n");
    json_decref(rows);
}

static void control_characters_are_spelt_out(void **state)
{
    FILE *out = page();
    (void)state;

    assert_int_equal(print_text(out, "a\033[2J\n\xc2\x9b\xff\xe2\x80"), 32);
    expect_page(out, "a\\x1b[2J\\x0a\\xc2\\x9b\\xff\\xe2\\x80");
}

static void any_bytes_make_a_json_string(void **state)
{
    json_t *sound = json_text("é\n"), *broken = json_text("é\xff");
    (void)state;

    assert_string_equal(json_string_value(sound), "é\n");
    assert_string_equal(json_string_value(broken), "é\\xff");
    json_decref(sound);
    json_decref(broken);
}

static void names_stay_text_in_dot(void **state)
{
    json_t *topology = json_pack("{s:[{s:s, s:s}], s:[]}", "routers", "router_id", "10.0.0.1",
                                 "name", "\"];x[\\N&lt;", "links");
    FILE *out = page();
    (void)state;

    dot_write(out, topology);
    expect_page(out, "graph spinney {\n"
                     "  \"10.0.0.1\" [label=\"\\\"];x[\\\\N&amp;lt;\\n10.0.0.1\"];\n"
                     "}\n");
    json_decref(topology);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(columns_line_up_by_width_on_the_screen),
        cmocka_unit_test(control_characters_are_spelt_out),
        cmocka_unit_test(any_bytes_make_a_json_string),
        cmocka_unit_test(names_stay_text_in_dot),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
