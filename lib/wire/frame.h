/* Control frames to and from bytes. docs/wire-format.md has the layout. */
#pragma once

#include "lib/spinney.h"
#include "lib/wire/bytes.h"

enum {
    FRAME_VERSION = 1,
    FRAME_ETHERNET_SIZE = 14,
    FRAME_SIGNATURE_SIZE = 16,
    FRAME_MAX_OVERHEAD = 116, /* of the MTU: all but the stream's bytes and the introduction */
};

/* Where a router's links lead, taken together: see lib/router/hold_out.c. */
enum onward {
    ONWARD_NOWHERE,   /* it hears one neighbour at most */
    ONWARD_BACK,      /* several, all in one component of the network */
    ONWARD_ELSEWHERE, /* neighbours in different components */
};

struct hello {
    spn_node node;
    uint32_t port_id;
    uint64_t challenge; /* whoever repeats this has heard the sender lately */
    uint64_t heard;     /* the last challenge that the sender heard */
    uint32_t dead_ms;
    uint32_t grace_ms; /* not 0: the sender is about to restart */
    uint16_t mtu;
    enum spn_algorithm algorithm; /* may be one that this version does not know */
    enum spn_reason refusal;      /* why the sender will not form an adjacency */
    bool encapsulated;
    bool holding; /* the sender keeps the port as it is through a restart */
    bool poll;    /* answer at once */
    bool skip_survey;
    bool refuses_key;  /* the sender hears frames that fail its check of the signature */
    uint8_t avoidance; /* enum spn_avoidance */

    /* A sender that has no capability leaves these out. */
    uint32_t capabilities;
    spn_id leader; /* of the sender's component */
    enum onward onward;
};

/* The same port of the same router, though perhaps from another start of its daemon. */
static inline bool hello_same_port(const struct hello *a, const struct hello *b)
{
    return spn_node_id(a->node) == spn_node_id(b->node) && a->port_id == b->port_id;
}

/* For the operator at the other end. It goes with hellos until there is an adjacency. */
struct introduction {
    uint32_t port_mtu;
    char router[SPN_NAME_SIZE], port[SPN_PORT_NAME_SIZE];
    char fault[SPN_TEXT_SIZE]; /* the cause of a refusal for SPN_REASON_FAULT */
};

/* What lets the two ends measure loss. */
struct frame_count {
    bool present;
    uint16_t number;      /* one more than in the sender's last frame */
    uint8_t loss_percent; /* of the frames that came to the sender lately */
};

/* A part of the stream. */
struct segment {
    uint32_t offset;
    struct reader bytes;
};

struct frame {
    bool is_signed;
    uint64_t serial; /* rises with every frame from a port */
    uint64_t nonce;  /* the sender's, for this adjacency */
    uint64_t echo;   /* the receiver's, or 0 while the sender has no adjacency */
    uint32_t ack;    /* the offset of the next byte that the sender expects */
    bool has_hello;
    struct hello hello;
    bool has_introduction;
    struct introduction introduction;
    struct segment segment; /* empty if there is none */
    struct frame_count count;

    /* Set by frame_decode */
    uint8_t version;
    struct reader covered;    /* what the signature is over */
    const uint8_t *signature; /* NULL unless is_signed */
};

/* What the frame takes of the MTU at most, besides the stream's bytes. */
size_t frame_overhead(const struct frame *frame);
/*
 * Returns the size so far. A signed frame still lacks its signature, which is over all that follows
 * the Ethernet header.
 */
size_t frame_encode(const struct frame *frame, const uint8_t source[SPN_MAC_SIZE],
                    uint16_t ethertype, uint8_t bytes[SPN_MAX_FRAME]);
/* The frame points into `bytes`. Returns -EPROTONOSUPPORT for another version, or -EBADMSG. */
int frame_decode(struct frame *frame, uint16_t ethertype, const uint8_t *bytes, size_t size);
