#include "ctrl/lab/network/network.h"

#include <unistd.h>

#include "ctrl/common/text.h"
#include "ctrl/lab/network/loader.h"

static const struct network_format {
    const char *extensions;
    int (*read)(struct loader *loader);
} formats[] = {
    {"edges edgelist txt csv tsv", read_edge_list},
    {"gml", read_gml},
    {"graphml xml", read_graphml},
    {"dot gv", read_dot},
    {"yml yaml", read_containerlab},
};

static int read_file(struct loader *loader)
{
    const char *extension = strrchr(loader->path, '.');
    char *text;

    if (strchr(loader->path, ':') && access(loader->path, F_OK) < 0)
        return FAIL(loader->error, ENOENT, "%s: neither a file nor one of " GENERATE_RECIPES,
                    loader->path);
    if (text_read_file(&loader->pool, loader->path, NETWORK_MAX_BYTES, &text, loader->error) < 0)
        return -EINVAL;
    loader->text = text;
    for (size_t i = 0; extension && i < COUNT_OF(formats); i++)
        if (loader_key_among(extension, formats[i].extensions))
            return formats[i].read(loader);
    return FAIL(loader->error, EINVAL,
                "%s: unknown format; the name must end in .edges, .txt, .csv, .tsv, .gml, "
                ".graphml, .dot or .yml",
                loader->path);
}

static struct graph *load_file(const char *path, const struct network_options *options,
                               struct error *error)
{
    struct loader loader = {.path = path, .options = options, .error = error, .graph = graph_new()};
    const bool sound = read_file(&loader) >= 0 && loader_finish(&loader) >= 0;

    pool_clear(&loader.pool);
    if (sound)
        return loader.graph;
    graph_free(loader.graph);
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
    if (options->cost_attribute || options->cost_distance || options->cost_scale != 0) {
        error_format(error, "%s: the cost options are for files, not generated networks", source);
        return NULL;
    }
    return generate_graph(source, error);
}
