/* Sets of ports, or of a run's links. A zeroed set is empty. */
#pragma once

#include <string.h>

#include "lib/base/macros.h"
#include "lib/spinney.h"

static inline void portset_add(struct spn_portset *set, spn_port port)
{
    set->words[port / 64] |= UINT64_C(1) << (port % 64);
}

static inline void portset_remove(struct spn_portset *set, spn_port port)
{
    set->words[port / 64] &= ~(UINT64_C(1) << (port % 64));
}

/* `port` may be SPN_PORT_NONE or SPN_PORT_LOCAL, which no set holds. */
static inline struct spn_portset portset_without(struct spn_portset set, spn_port port)
{
    if (port < SPN_MAX_PORTS)
        portset_remove(&set, port);
    return set;
}

static inline struct spn_portset portset_or(struct spn_portset a, struct spn_portset b)
{
    for (size_t i = 0; i < COUNT_OF(a.words); i++)
        a.words[i] |= b.words[i];
    return a;
}

static inline struct spn_portset portset_and(struct spn_portset a, struct spn_portset b)
{
    for (size_t i = 0; i < COUNT_OF(a.words); i++)
        a.words[i] &= b.words[i];
    return a;
}

static inline struct spn_portset portset_minus(struct spn_portset a, struct spn_portset b)
{
    for (size_t i = 0; i < COUNT_OF(a.words); i++)
        a.words[i] &= ~b.words[i];
    return a;
}

static inline bool portset_equal(const struct spn_portset *a, const struct spn_portset *b)
{
    return memcmp(a, b, sizeof(*a)) == 0;
}

static inline bool portset_empty(const struct spn_portset *set)
{
    return portset_equal(set, &(struct spn_portset){0});
}

static inline bool portset_is_subset(const struct spn_portset *part,
                                     const struct spn_portset *whole)
{
    const struct spn_portset rest = portset_minus(*part, *whole);

    return portset_empty(&rest);
}

/* The least member that is not below `from`, or SPN_PORT_NONE. */
static inline spn_port portset_next(const struct spn_portset *set, uint32_t from)
{
    for (; from < SPN_MAX_PORTS; from = (from | 63) + 1) {
        const uint64_t rest = set->words[from / 64] >> (from % 64);
        if (rest)
            return (spn_port)(from + __builtin_ctzll(rest));
    }
    return SPN_PORT_NONE;
}

#define PORTSET_EACH(port, set)                                         \
    for (spn_port port = portset_next(set, 0); (port) != SPN_PORT_NONE; \
         (port) = portset_next(set, (port) + 1))
