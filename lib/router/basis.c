#include "lib/router/basis.h"

void basis_build(struct basis *basis, struct pool *pool, const struct spn_topology *topology,
                 struct spn_portset tree)
{
    bool has_spare = false;

    VEC_EACH (own, &basis->ports)
        has_spare |= !spn_portset_has(&tree, own->port);
    basis->allowed = tree;
    basis->site_count = topology->site_count;
    if (has_spare)
        basis->edges = topology_edges(pool, topology);
}

void basis_free(struct basis *basis, struct pool *pool)
{
    VEC_RELEASE(pool, &basis->ports);
    VEC_RELEASE(pool, &basis->edges);
}

/* A link of the least tree stays in it when another is lost, so `allowed` only has to grow. */
void basis_remove_link(struct basis *basis, struct pool *pool, struct link_key key)
{
    if (!basis->edges.count)
        return;
    VEC_EACH (edge, &basis->edges)
        edge->lost |= link_key_same_link(edge->key, key);

    edge_list taken = topology_span(pool, basis->site_count, &basis->edges, basis->self);
    VEC_EACH (edge, &taken)
        VEC_EACH (own, &basis->ports)
            if (link_key_same_link(own->key, edge->key))
                portset_add(&basis->allowed, own->port);
    VEC_RELEASE(pool, &taken);
}

void basis_remove_port(struct basis *basis, spn_port port)
{
    uint32_t kept = 0;

    VEC_EACH (own, &basis->ports)
        if (own->port != port)
            basis->ports.items[kept++] = *own;
    basis->ports.count = kept;
    portset_remove(&basis->allowed, port);
}
