/* Taking typed values from a document. */
#include "ctrl/common/document.h"

#include "ctrl/common/words.h"

void doc_locate(const struct doc_node *node, struct error *error)
{
    error_prefix(error, "%s:%u: ", node->path, node->line);
}

/* Fails with the message that is in `error`, as a fault in the node's value. */
static int bad_value(const struct doc_node *node, struct error *error)
{
    if (node->key)
        error_prefix(error, "%.64s: ", node->key);
    doc_locate(node, error);
    return -EINVAL;
}

const struct doc_node *doc_get(const struct doc_node *map, const char *key)
{
    if (!map || map->kind != DOC_MAP)
        return NULL;
    VEC_EACH (entry, &map->children)
        if (strcmp(entry->key, key) == 0)
            return entry;
    return NULL;
}

int doc_expect(const struct doc_node *node, enum doc_kind kind, struct error *error)
{
    static const char *const names[] = {
        [DOC_EMPTY] = "nothing",
        [DOC_SCALAR] = "a single value",
        [DOC_LIST] = "a list",
        [DOC_MAP] = "'key: value' entries",
    };

    if (!node || node->kind == kind || (node->kind == DOC_EMPTY && kind != DOC_SCALAR))
        return 0;
    if (node->kind == DOC_SCALAR)
        error_format(error, "expected %s, but found '%.64s'", names[kind], node->text);
    else
        error_format(error, "expected %s, but found %s", names[kind], names[node->kind]);
    return bad_value(node, error);
}

int doc_check_keys(const struct doc_node *map, const char *const *known, size_t count,
                   struct error *error)
{
    if (!map)
        return 0;
    if (doc_expect(map, DOC_MAP, error))
        return -EINVAL;
    VEC_EACH (entry, &map->children) {
        if (word_choose(entry->key, "key", known, count, error) < 0) {
            doc_locate(entry, error);
            return -EINVAL;
        }
    }
    return 0;
}

int doc_text(const struct doc_node *node, const char **value, struct error *error)
{
    if (doc_expect(node, DOC_SCALAR, error))
        return -EINVAL;
    if (node)
        *value = node->text;
    return 0;
}

int doc_copy(const struct doc_node *node, char *value, size_t size, struct error *error)
{
    if (!node || doc_expect(node, DOC_SCALAR, error))
        return node ? -EINVAL : 0;

    const size_t length = strlen(node->text);
    if (length == 0 || length >= size) {
        error_format(error, "must be 1 to %zu bytes long, not %zu", size - 1, length);
        return bad_value(node, error);
    }
    memcpy(value, node->text, length + 1);
    return 0;
}

int doc_uint(const struct doc_node *node, uint32_t least, uint32_t most, uint32_t *value,
             struct error *error)
{
    uint64_t number;

    if (!node || doc_expect(node, DOC_SCALAR, error))
        return node ? -EINVAL : 0;
    if (word_to_uint(node->text, least, most, &number, error))
        return bad_value(node, error);
    *value = (uint32_t)number;
    return 0;
}

int doc_real(const struct doc_node *node, double least, double most, double *value,
             struct error *error)
{
    if (!node || doc_expect(node, DOC_SCALAR, error))
        return node ? -EINVAL : 0;
    return word_to_real(node->text, least, most, value, error) ? bad_value(node, error) : 0;
}

int doc_bool(const struct doc_node *node, bool *value, struct error *error)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on"};

    if (!node || doc_expect(node, DOC_SCALAR, error))
        return node ? -EINVAL : 0;
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasecmp(node->text, words[i]) == 0) {
            *value = i % 2;
            return 0;
        }
    }
    error_format(error, "expected true or false, not '%.64s'", node->text);
    return bad_value(node, error);
}

int doc_choice(const struct doc_node *node, const char *const *choices, size_t count,
               uint32_t *index, struct error *error)
{
    if (!node || doc_expect(node, DOC_SCALAR, error))
        return node ? -EINVAL : 0;

    const int chosen = word_choose(node->text, "value", choices, count, error);
    if (chosen < 0)
        return bad_value(node, error);
    *index = (uint32_t)chosen;
    return 0;
}
