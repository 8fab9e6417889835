/* A slot is a way into or out of the trees: a port's number or, after those, `interface`. */
#pragma once

#include "dataplane/base/types.h"

enum {
    SLOT_LOCAL = DATAPLANE_MAX_PORTS,
    SLOT_COUNT,
    SLOT_NONE = SLOT_COUNT,
};

typedef uint64_t slotset;

static inline uint32_t slot_of(spn_port port)
{
    if (port == SPN_PORT_LOCAL)
        return SLOT_LOCAL;
    return port < DATAPLANE_MAX_PORTS ? port : SLOT_NONE;
}

static inline slotset slot_bit(uint32_t slot)
{
    return (slotset)1 << slot;
}

/* The ports' slots and SLOT_LOCAL, which is part of every tree. */
static inline slotset slots_with_local(const struct spn_portset *ports)
{
    return (ports->words[0] & (slot_bit(SLOT_LOCAL) - 1)) | slot_bit(SLOT_LOCAL);
}
