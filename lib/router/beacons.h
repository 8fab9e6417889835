/* What a router keeps of beacons: its own, other routers', and the ways by which those should come.
 */
#pragma once

#include "lib/wire/message.h"

/* Another router of the topology. */
struct beacon_source {
    spn_node node;
    spn_time listed_at;  /* its first beacon may take an interval from then */
    uint64_t number;     /* of the last beacon that came */
    spn_time heard_at;   /* 0 if none has */
    spn_time refused_at; /* when one last came that none of this router's keys had signed */

    spn_port upstream; /* by which its frames should come, or SPN_PORT_NONE */
    uint64_t vouched;  /* the last number that the neighbour there said that it had */
    uint32_t evidence; /* that they stop on that hop; 0 again when one comes */
    spn_time evidence_at;
};

/* The hop from a neighbour to this router. */
struct inbound_hop {
    /* As of the last answer */
    uint64_t congestion; /* the neighbour's */
    spn_time answered_at;
    spn_time congested_at; /* when that was last seen to rise */

    /* As of the last check */
    bool passes_transit; /* beacons come from beyond the neighbour */
    uint32_t stopped;    /* how many sources' frames stop here */
    spn_node example;    /* one of them: the neighbour, if it is one */
};

struct beacons {
    struct spn_interface interface;
    uint64_t number; /* of the last that this router sent, or tried to */
    spn_time send_at;

    VEC(struct beacon_source) sources; /* ascending by node */
    struct epoch_id sources_epoch;     /* in which they were listed */

    uint32_t repeats; /* that came in a row, with no long pause */
    spn_time repeated_at;

    spn_time check_at;
    uint64_t congestion; /* as the driver last gave it */
    spn_time congestion_at, congested_at;
};
