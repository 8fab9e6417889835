/* containerlab's topology files: every node is a router, and every link between two is a link. */
#include "ctrl/common/document.h"
#include "ctrl/common/program.h"
#include "ctrl/lab/network/loader.h"

/* A node has its own kind, or its group's, or the default. */
static const char *kind_of(const struct doc_node *topology, const struct doc_node *node)
{
    const struct doc_node *group = doc_get(node, "group");
    const struct doc_node *sources[] = {
        node,
        group ? doc_get(doc_get(topology, "groups"), group->text) : NULL,
        doc_get(topology, "defaults"),
    };

    for (size_t i = 0; i < COUNT_OF(sources); i++)
        if (doc_get(sources[i], "kind"))
            return doc_get(sources[i], "kind")->text;
    return "";
}

static int add_node(struct loader *loader, const struct doc_node *topology,
                    const struct doc_node *node)
{
    const struct doc_node *labels = doc_get(node, "labels");
    const int router = loader_declare_router(loader, node->key, node->line);

    if (router < 0 || doc_expect(labels, DOC_MAP, loader->error) < 0)
        return -EINVAL;
    if (loader_key_among(kind_of(topology, node), "bridge ovsbridge"))
        LOADER_WARN(loader, node->line,
                    "'%s' is a shared segment, and links must be point to point; it is taken for a "
                    "router",
                    node->key);
    if (labels)
        VEC_EACH (label, &labels->children)
            if (loader_router_attribute(loader, router, label->key, label->text, label->line) < 0)
                return -EINVAL;
    return 0;
}

/* An endpoint is "node:interface", or a map with the key `node`. */
static int read_endpoint(struct loader *loader, const struct doc_node *endpoint, const char **name)
{
    const struct doc_node *node = endpoint->kind == DOC_MAP ? doc_get(endpoint, "node") : endpoint;

    if (!node || node->kind != DOC_SCALAR)
        return DOC_FAIL(endpoint, loader->error, "expected an endpoint such as \"r1:eth1\"");

    char *copy = pool_string(&loader->pool, node->text);
    if (node == endpoint)
        *strchrnul(copy, ':') = '\0';
    *name = copy;
    return 0;
}

static int read_costs(struct loader *loader, struct raw_link *link, const struct doc_node *map)
{
    if (map && map->kind == DOC_MAP)
        VEC_EACH (entry, &map->children)
            if (loader_link_attribute(loader, link, entry->key, entry->text, entry->line) < 0)
                return -EINVAL;
    return 0;
}

static int add_link(struct loader *loader, const struct doc_node *entry)
{
    const struct doc_node *endpoints = doc_get(entry, "endpoints");
    struct raw_link link = {.line = entry->line};

    if (!endpoints && doc_get(entry, "endpoint")) {
        LOADER_WARN(loader, entry->line, "left out a link that leaves the lab");
        return 0;
    }
    if (!endpoints || endpoints->kind != DOC_LIST || endpoints->children.count != 2)
        return DOC_FAIL(entry, loader->error, "a link needs a list of two endpoints");
    for (int side = 0; side < 2; side++) {
        if (read_endpoint(loader, &endpoints->children.items[side], &link.end[side]) < 0)
            return -EINVAL;
        if (graph_find_router(loader->graph, link.end[side]) == GRAPH_NONE) {
            LOADER_WARN(loader, entry->line, "left out a link to '%s', which is not a node",
                        link.end[side]);
            return 0;
        }
    }
    if (read_costs(loader, &link, doc_get(entry, "labels")) < 0 ||
        read_costs(loader, &link, doc_get(entry, "vars")) < 0 ||
        read_costs(loader, &link, entry) < 0)
        return -EINVAL;
    return loader_add_link(loader, &link);
}

int read_containerlab(struct loader *loader)
{
    const struct doc_node *root;

    if (doc_parse(&loader->pool, loader->path, loader->text, &root, loader->error) < 0)
        return -EINVAL;

    const struct doc_node *topology = doc_get(root, "topology");
    const struct doc_node *nodes = doc_get(topology, "nodes"), *links = doc_get(topology, "links");
    if (!nodes)
        return LOADER_FAIL(loader, topology ? topology->line : 1,
                           "this is not a containerlab file: it has no 'nodes' under 'topology'");
    if (doc_expect(nodes, DOC_MAP, loader->error) < 0 ||
        doc_expect(links, DOC_LIST, loader->error) < 0)
        return -EINVAL;
    VEC_EACH (node, &nodes->children)
        if (add_node(loader, topology, node) < 0)
            return -EINVAL;
    if (links)
        VEC_EACH (link, &links->children)
            if (add_link(loader, link) < 0)
                return -EINVAL;
    return 0;
}
