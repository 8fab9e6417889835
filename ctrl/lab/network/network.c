#include "ctrl/lab/network/network.h"

#include <unistd.h>

#include "ctrl/common/text.h"
#include "ctrl/lab/network/loader.h"

static const struct format {
    const char *extensions;
    int (*read)(struct draft *draft);
} formats[] = {
    {"edges edgelist txt csv tsv", read_edge_list},
    {"gml", read_gml},
    {"graphml xml", read_graphml},
    {"dot gv", read_dot},
    {"yml yaml", read_containerlab},
};

static int read_file(struct draft *draft)
{
    const char *extension = strrchr(draft->path, '.');
    char *text;

    if (strchr(draft->path, ':') && access(draft->path, F_OK) < 0)
        return FAIL(draft->error, ENOENT, "%s: neither a file nor one of " GENERATE_RECIPES,
                    draft->path);
    if (text_read_file(&draft->pool, draft->path, NETWORK_MAX_BYTES, &text, draft->error) < 0)
        return -EINVAL;
    draft->text = text;
    for (size_t i = 0; extension && i < COUNT_OF(formats); i++)
        if (draft_key_among(extension, formats[i].extensions))
            return formats[i].read(draft);
    return FAIL(draft->error, EINVAL,
                "%s: unknown format; the name must end in .edges, .txt, .csv, .tsv, .gml, "
                ".graphml, .dot or .yml",
                draft->path);
}

static struct graph *load_file(const char *path, const struct network_options *options,
                               struct error *error)
{
    struct draft draft = {.path = path, .options = options, .error = error, .graph = graph_new()};
    const bool sound = read_file(&draft) >= 0 && draft_finish(&draft) >= 0;

    pool_clear(&draft.pool);
    if (sound)
        return draft.graph;
    graph_free(draft.graph);
    return NULL;
}

struct graph *network_load(const char *source, const struct network_options *options,
                           struct error *error)
{
    if (options->cost_attribute && options->cost_distance) {
        error_format(error, "give --cost-attribute or --cost-distance, not both");
        return NULL;
    }
    if (!generate_is_recipe(source))
        return load_file(source, options, error);
    if (options->cost_attribute || options->cost_distance || options->cost_scale) {
        error_format(error, "%s: the cost options are for files, not generated networks", source);
        return NULL;
    }
    return generate_graph(source, error);
}
