/* The YAML reader: what it accepts, and that each refusal has the right line and cause. */
#include <stdio.h>

#include "ctrl/common/document.h"
#include "test/support/unit.h"

static struct pool pool;

static int clear_pool(void **state)
{
    (void)state;
    pool_clear(&pool);
    return 0;
}

static const struct doc_node *parse(const char *text)
{
    const struct doc_node *root;
    struct error error;

    if (doc_parse(&pool, "f", text, &root, &error))
        fail_msg("%s", error.message);
    return root;
}

static void expect_refusal(const char *text, const char *message)
{
    const struct doc_node *root;
    struct error error = {0};

    assert_int_equal(doc_parse(&pool, "f", text, &root, &error), -EINVAL);
    if (!strstr(error.message, message))
        fail_msg("'%s' lacks '%s'", error.message, message);
}

static void nodes_know_their_kind_and_line(void **state)
{
    const struct doc_node *root = parse("# note\n\na: 1\nb:\n  - x\n  - {y: ~}\nc: 'null'\n---\n");
    const struct doc_node *list = doc_get(root, "b");
    (void)state;

    assert_int_equal(doc_get(root, "a")->line, 3);
    assert_int_equal(list->line, 4);
    assert_int_equal(list->children.count, 2);
    assert_int_equal(list->children.items[1].line, 6);
    assert_int_equal(doc_get(&list->children.items[1], "y")->kind, DOC_EMPTY);
    assert_int_equal(doc_get(root, "c")->kind, DOC_SCALAR);
    assert_null(doc_get(root, "d"));
    assert_null(doc_get(list, "x"));
    assert_int_equal(parse("")->kind, DOC_EMPTY);
}

static void own_keys_win_over_merged_ones_and_earlier_over_later(void **state)
{
    const struct doc_node *map =
        doc_get(parse("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {<<: [*a, *b], x: 3}\n"), "c");
    (void)state;

    assert_int_equal(map->children.count, 3);
    assert_string_equal(doc_get(map, "x")->text, "3");
    assert_string_equal(doc_get(map, "y")->text, "1");
    assert_string_equal(doc_get(map, "z")->text, "2");
}

static void broken_files_get_line_and_cause(void **state)
{
    (void)state;
    expect_refusal("a: 1\nb: 2\na: 3\n", "f:3: 'a' was already given on line 1");
    expect_refusal("a:\n\tb: 1\n", "f:2: YAML is indented with spaces");
    expect_refusal("a: [1,\n 2\nb: 3\n", "that starts on line 1");
    expect_refusal("a: 1\n---\nb: 2\n", "f:3: a second document");
    expect_refusal("a: 1\nb: *c\n", "f:2: no anchor");
    expect_refusal("a: &a [*a]\n", "f:1: no anchor");
    expect_refusal("[a]: 1\n", "f:1: a key must be plain text");
    expect_refusal("a: \"x\\0y\"\n", "f:1: a value holds a NUL");
    expect_refusal("a: 1\nb: \x01\n", "f:2: control characters");
    expect_refusal("a: {<<: 1}\n", "f:1: '<<' merges");
    expect_refusal("a: 1\nb:\xc2\xa0x\nc: 2\n", "f:2: the colon is followed by a no-break space");
}

static void nesting_and_aliases_are_bounded(void **state)
{
    char text[4096] = "";
    int used;
    (void)state;

    memset(text, '[', sizeof(text) - 1);
    expect_refusal(text, "nested deeper than the limit");

    used = sprintf(text, "- &a0 x\n");
    for (int i = 1; i < 25; i++)
        used += sprintf(text + used, "- &a%d [*a%d, *a%d]\n", i, i - 1, i - 1);
    expect_refusal(text, "more values than the limit");

    used = sprintf(text, "- &a0 x\n");
    for (int i = 1; i <= DOC_MAX_DEPTH; i++)
        used += sprintf(text + used, "- &a%d [*a%d]\n", i, i - 1);
    expect_refusal(text, "nested deeper than the limit");
}

static void getters_check_type_and_range(void **state)
{
    const struct doc_node *root = parse("n: 010\nh: 0x1F\nr: 2.5\nb: Yes\nm: -1\nl: [1]\n");
    struct error error;
    uint32_t number = 7;
    double real = 0;
    bool flag = false;
    (void)state;

    assert_int_equal(doc_uint(doc_get(root, "absent"), 0, 99, &number, &error), 0);
    assert_int_equal(number, 7);
    assert_int_equal(doc_uint(doc_get(root, "n"), 0, 99, &number, &error), 0);
    assert_int_equal(number, 10);
    assert_int_equal(doc_uint(doc_get(root, "h"), 0, 99, &number, &error), 0);
    assert_int_equal(number, 31);
    assert_int_equal(doc_real(doc_get(root, "r"), 0, 9, &real, &error), 0);
    assert_float_equal(real, 2.5, 0);
    assert_int_equal(doc_bool(doc_get(root, "b"), &flag, &error), 0);
    assert_true(flag);

    assert_int_equal(doc_uint(doc_get(root, "r"), 0, 99, &number, &error), -EINVAL);
    assert_int_equal(doc_uint(doc_get(root, "m"), 0, UINT32_MAX, &number, &error), -EINVAL);
    assert_int_equal(doc_uint(doc_get(root, "l"), 0, 99, &number, &error), -EINVAL);
    assert_string_equal(error.message, "f:6: l: expected a single value, but found a list");
    assert_int_equal(doc_uint(doc_get(root, "h"), 0, 30, &number, &error), -EINVAL);
    assert_string_equal(error.message, "f:2: h: expected a whole number from 0 to 30, not '0x1F'");
    assert_int_equal(number, 31);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nodes_know_their_kind_and_line),
        cmocka_unit_test(own_keys_win_over_merged_ones_and_earlier_over_later),
        cmocka_unit_test(broken_files_get_line_and_cause),
        cmocka_unit_test(nesting_and_aliases_are_bounded),
        cmocka_unit_test(getters_check_type_and_range),
    };

    return cmocka_run_group_tests(tests, NULL, clear_pool);
}
