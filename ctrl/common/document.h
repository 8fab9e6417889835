/*
 * A YAML file as a tree whose nodes know their line.
 *
 * Every failure is a negative errno with the message "PATH:LINE: cause", or else -ENOMEM. The
 * getters take a NULL node to mean "not given": they then succeed and leave the value, your
 * default, as it is. So:
 *
 *     doc_uint(doc_get(step, "times"), 1, 1000, &times, error)
 */
#pragma once

#include <stdbool.h>

#include "lib/base/error.h"
#include "lib/base/vec.h"

enum {
    DOC_MAX_BYTES = 16 << 20,
    DOC_MAX_DEPTH = 32,
    DOC_MAX_NODES = 1000000, /* counting all that each alias stands for */
};

enum doc_kind {
    DOC_EMPTY, /* nothing, "~" or "null" */
    DOC_SCALAR,
    DOC_LIST,
    DOC_MAP,
};

struct doc_node {
    enum doc_kind kind;
    const char *path;
    uint32_t line;                 /* of the key, if it has one */
    const char *key;               /* NULL unless it is an entry of a map */
    const char *text;              /* as written; "" for a list or a map */
    VEC(struct doc_node) children; /* a list's items or a map's entries, in the file's order */
};

/* Follows aliases and "<<" merges. A repeated key or a second document is an error. */
int doc_read_file(struct pool *pool, const char *path, const struct doc_node **root,
                  struct error *error);
/* Likewise for text in UTF-8. `path` only names it in messages. */
int doc_parse(struct pool *pool, const char *path, const char *text, const struct doc_node **root,
              struct error *error);

/* NULL if `map` is NULL, is not a map or lacks the key. */
const struct doc_node *doc_get(const struct doc_node *map, const char *key);

/* An empty node passes as a list or a map with no children. */
int doc_expect(const struct doc_node *node, enum doc_kind kind, struct error *error);
/* Expects a map. A key that is not known is an error that suggests the nearest known one. */
int doc_check_keys(const struct doc_node *map, const char *const *known, size_t count,
                   struct error *error);

int doc_text(const struct doc_node *node, const char **value, struct error *error);
/* Copies a scalar that is not "" and that fits `size` bytes with its NUL. */
int doc_copy(const struct doc_node *node, char *value, size_t size, struct error *error);
int doc_uint(const struct doc_node *node, uint32_t least, uint32_t most, uint32_t *value,
             struct error *error);
int doc_real(const struct doc_node *node, double least, double most, double *value,
             struct error *error);
int doc_bool(const struct doc_node *node, bool *value, struct error *error);
int doc_choice(const struct doc_node *node, const char *const *choices, size_t count,
               uint32_t *index, struct error *error);

/* Puts "PATH:LINE: " before the message. */
void doc_locate(const struct doc_node *node, struct error *error);
/* As in `return DOC_FAIL(node, error, "no router is called '%s'", name);`. */
#define DOC_FAIL(node, error, ...) \
    (error_format(error, __VA_ARGS__), doc_locate(node, error), -EINVAL)
