/* The algebra of sets of links, which lets an algorithm take one step for all its neighbours. */
#pragma once

#include "lib/base/portset.h"

static inline struct spn_portset linkset_or(struct spn_portset a, struct spn_portset b)
{
    for (size_t i = 0; i < COUNT_OF(a.words); i++)
        a.words[i] |= b.words[i];
    return a;
}

static inline struct spn_portset linkset_and(struct spn_portset a, struct spn_portset b)
{
    portset_intersect(&a, &b);
    return a;
}

static inline struct spn_portset linkset_minus(struct spn_portset a, struct spn_portset b)
{
    for (size_t i = 0; i < COUNT_OF(a.words); i++)
        a.words[i] &= ~b.words[i];
    return a;
}

/* `link` may be SPN_PORT_NONE or SPN_PORT_LOCAL, which no set holds. */
static inline struct spn_portset linkset_without(struct spn_portset set, spn_port link)
{
    if (link < SPN_MAX_PORTS)
        portset_remove(&set, link);
    return set;
}
