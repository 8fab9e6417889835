/*
 * A basis is what repairs are worked out from: one epoch's topology with its shared tree, less the
 * links that are known to be lost. It *allows* this router's links in the least spanning tree of
 * what is left. The shared tree's own links count as lighter than all others, so they all stay.
 */
#pragma once

#include "lib/base/portset.h"
#include "lib/router/topology.h"
#include "lib/wire/message.h"

struct keyed_port {
    struct link_key key;
    spn_port port;
};

struct basis {
    struct epoch_id epoch;
    spn_node self;
    VEC(struct keyed_port) ports; /* this router's in that epoch, less those that it has lost */
    struct spn_portset allowed;
    uint32_t site_count;
    edge_list edges; /* none if every port is allowed from the start */
};

/* `epoch`, `self` and `ports` must be set. `tree` is this router's part of the shared tree. */
void basis_build(struct basis *basis, struct pool *pool, const struct spn_topology *topology,
                 struct spn_portset tree);
void basis_free(struct basis *basis, struct pool *pool);

/* One end of that link has closed it for good. */
void basis_remove_link(struct basis *basis, struct pool *pool, struct link_key key);
/* This end has lost the link, though it may not have closed it yet. */
void basis_remove_port(struct basis *basis, spn_port port);
