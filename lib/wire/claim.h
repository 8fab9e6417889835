/* A claim, the hello of an access port, as a whole Ethernet frame. */
#pragma once

#include "lib/wire/frame.h"

enum claim_kind {
    CLAIM_OPEN = 1, /* the sender forwards for the segment */
    CLAIM_POLL,     /* it is closed, and will open unless something speaks against that */
    CLAIM_ASK,      /* it is closed, and outranks the open port whose cookie it quotes */
    CLAIM_RESIGN,   /* it has just closed, for the port whose cookie it quotes, if any */
    CLAIM_HOSTS,    /* it is about to, and has learned these hosts */
};

enum {
    CLAIM_MAX_HOSTS = 128,
};

/* What makes a port the better forwarder, the weightiest first. */
struct rank {
    bool sound;       /* its router can forward */
    uint16_t routers; /* in that router's piece of the network */
    bool undrained;
    bool listed; /* in the configuration, and not added by hand */
    uint16_t priority;
};

/* Only its sender can make one, and tell by it when the claim was sent. */
struct cookie {
    uint64_t stamp, token;
};

struct claim {
    enum claim_kind kind; /* may be one that this version does not know */
    spn_node node;
    spn_access port;
    char name[SPN_PORT_NAME_SIZE];
    struct rank rank;
    struct cookie cookie, quoted;
    uint16_t vlan; /* as in spn_access_settings */
    bool is_signed;

    /* For claim_write, in CLAIM_HOSTS */
    const struct spn_host *hosts;
    uint8_t host_count;

    /* Set by claim_read */
    struct reader listed;     /* those hosts, for claim_read_host */
    struct reader covered;    /* what the signature is of */
    const uint8_t *signature; /* NULL if there is none */
};

/* Returns the size so far. A signed claim still lacks its signature, as a control frame does. */
size_t claim_write(const struct claim *claim, uint16_t ethertype, uint8_t bytes[SPN_MAX_CLAIM]);
bool claim_read(const uint8_t *bytes, size_t size, uint16_t ethertype, struct claim *claim);
/* Takes the next. False if no host can have that address or VLAN. */
bool claim_read_host(struct reader *listed, struct spn_host *host);
