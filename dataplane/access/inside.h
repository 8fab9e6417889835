/*
 * The sockets that hear this router's own claims come back along the trees: one on each port under
 * the bridge forwarder, and otherwise one on the VXLAN device or TAP. They see each data frame, so
 * a router without access ports has none.
 *
 * With the guard off a claim can also come back by a port that has no socket, so the bridge gets
 * one too. That alone would not do: a bridge that filters VLANs may not be a member of the claim's.
 */
#pragma once

#include "dataplane/access/host_bridge.h"

/* A zeroed one has none. */
struct inside_sockets {
    struct inside_socket {
        struct claim_socket *claims;
        int index;
        uint32_t nonce;
        uint16_t native_vlan; /* as its filter has it */
    } items[DATAPLANE_MAX_PORTS + 1];
};

/* Opens and closes sockets to suit the interfaces that there are now. */
int inside_sockets_update(struct inside_sockets *inside, const struct host_bridge *bridge,
                          struct error *error);
/*
 * To follow each install. A neighbour whose daemon is dead goes on sending to a port that we have
 * closed, and what arrives there has not come back.
 */
void inside_sockets_mute(const struct inside_sockets *inside, const struct runtime *runtime);
/* Whether a socket is on that port of a bridge, and has yet to be told its native VLAN. */
bool inside_sockets_lack_native(const struct inside_sockets *inside,
                                const struct bridge_port *port);
int inside_sockets_set_native(struct inside_sockets *inside, const struct bridge_port *port,
                              struct error *error);
void inside_sockets_close(struct inside_sockets *inside);
