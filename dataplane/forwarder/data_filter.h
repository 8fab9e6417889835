/* The tc filter by which a forwarder picks out encapsulated data frames. */
#pragma once

#include "dataplane/base/encapsulation.h"
#include "dataplane/netlink/filter.h"

/* It has no handle and no targets yet. */
static inline struct filter data_filter(void)
{
    const struct encapsulation value = encapsulation_of(0), mask = encapsulation_mask();

    return filter_matching(&value, &mask, sizeof(value));
}
