/* A beacon as a whole Ethernet frame: an IPv4 datagram, so that firewalls treat it as data. */
#pragma once

#include "lib/wire/frame.h"

struct beacon {
    spn_node node;
    uint64_t number;
    bool is_signed;

    /* Set by beacon_read */
    struct reader covered;    /* what the signature is of */
    const uint8_t *signature; /* NULL if there is none */
};

enum {
    BEACON_COVERED_AT = 42, /* after the Ethernet, IPv4 and UDP headers */
    BEACON_COVERED_SIZE = 21,
    BEACON_SIGNATURE_AT = BEACON_COVERED_AT + BEACON_COVERED_SIZE,
};

/* Returns the size. That includes room for the signature, which is left to the caller. */
size_t beacon_write(const struct beacon *beacon, const uint8_t mac[SPN_MAC_SIZE],
                    uint8_t bytes[SPN_MAX_BEACON]);
bool beacon_read(const uint8_t *bytes, size_t size, struct beacon *beacon);
