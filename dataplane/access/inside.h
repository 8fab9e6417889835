/*
 * The sockets that hear this router's own claims come back along the trees: one on each port under
 * the bridge forwarder, and otherwise one on the VXLAN device or TAP. They see each data frame, so
 * a router without access ports has none.
 */
#pragma once

#include "dataplane/access/host_bridge.h"

/* A zeroed one has none. */
struct inside_sockets {
    struct inside_socket {
        struct claim_socket *claims;
        int index;
        uint32_t nonce;
    } items[DATAPLANE_MAX_PORTS];
};

/* Opens and closes sockets to suit the interfaces that there are now. */
int inside_sockets_update(struct inside_sockets *inside, const struct host_bridge *bridge,
                          struct error *error);
void inside_sockets_close(struct inside_sockets *inside);
