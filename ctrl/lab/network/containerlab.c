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

static int add_node(struct draft *draft, const struct doc_node *topology,
                    const struct doc_node *node)
{
    const struct doc_node *labels = doc_get(node, "labels");
    const int router = draft_declare_router(draft, node->key, node->line);

    if (router < 0 || doc_expect(labels, DOC_MAP, draft->error) < 0)
        return -EINVAL;
    if (draft_key_among(kind_of(topology, node), "bridge ovsbridge"))
        DRAFT_WARN(draft, node->line,
                   "'%s' is a shared segment, and links must be point to point; it is taken for a "
                   "router",
                   node->key);
    if (labels)
        VEC_EACH (label, &labels->children)
            if (draft_router_attribute(draft, router, label->key, label->text, label->line) < 0)
                return -EINVAL;
    return 0;
}

/* An endpoint is "node:interface", or a map with the key `node`. */
static int read_endpoint(struct draft *draft, const struct doc_node *endpoint, const char **name)
{
    const struct doc_node *node = endpoint->kind == DOC_MAP ? doc_get(endpoint, "node") : endpoint;

    if (!node || node->kind != DOC_SCALAR)
        return DOC_FAIL(endpoint, draft->error, "expected an endpoint such as \"r1:eth1\"");

    char *copy = pool_string(&draft->pool, node->text);
    if (node == endpoint)
        *strchrnul(copy, ':') = '\0';
    *name = copy;
    return 0;
}

static int read_costs(struct draft *draft, struct draft_link *link, const struct doc_node *map)
{
    if (map && map->kind == DOC_MAP)
        VEC_EACH (entry, &map->children)
            if (draft_link_attribute(draft, link, entry->key, entry->text, entry->line) < 0)
                return -EINVAL;
    return 0;
}

static int add_link(struct draft *draft, const struct doc_node *entry)
{
    const struct doc_node *endpoints = doc_get(entry, "endpoints");
    struct draft_link link = {.line = entry->line};

    if (!endpoints && doc_get(entry, "endpoint")) {
        DRAFT_WARN(draft, entry->line, "left out a link that leaves the lab");
        return 0;
    }
    if (!endpoints || endpoints->kind != DOC_LIST || endpoints->children.count != 2)
        return DOC_FAIL(entry, draft->error, "a link needs a list of two endpoints");
    for (int side = 0; side < 2; side++) {
        if (read_endpoint(draft, &endpoints->children.items[side], &link.end[side]) < 0)
            return -EINVAL;
        if (graph_find_router(draft->graph, link.end[side]) == GRAPH_NONE) {
            DRAFT_WARN(draft, entry->line, "left out a link to '%s', which is not a node",
                       link.end[side]);
            return 0;
        }
    }
    if (read_costs(draft, &link, doc_get(entry, "labels")) < 0 ||
        read_costs(draft, &link, doc_get(entry, "vars")) < 0 || read_costs(draft, &link, entry) < 0)
        return -EINVAL;
    return draft_add_link(draft, &link);
}

int read_containerlab(struct draft *draft)
{
    const struct doc_node *root;

    if (doc_parse(&draft->pool, draft->path, draft->text, &root, draft->error) < 0)
        return -EINVAL;

    const struct doc_node *topology = doc_get(root, "topology");
    const struct doc_node *nodes = doc_get(topology, "nodes"), *links = doc_get(topology, "links");
    if (!nodes)
        return DRAFT_FAIL(draft, topology ? topology->line : 1,
                          "this is not a containerlab file: it has no 'nodes' under 'topology'");
    if (doc_expect(nodes, DOC_MAP, draft->error) < 0 ||
        doc_expect(links, DOC_LIST, draft->error) < 0)
        return -EINVAL;
    VEC_EACH (node, &nodes->children)
        if (add_node(draft, topology, node) < 0)
            return -EINVAL;
    if (links)
        VEC_EACH (link, &links->children)
            if (add_link(draft, link) < 0)
                return -EINVAL;
    return 0;
}
