/*
 * Links that do not serve. One cut shows in three places: in the inventory, and in the report of
 * each end. This puts such symptoms together, so that each link is told of once.
 */
#pragma once

#include "lib/health/finding.h"

struct outage {
    struct finding_port ends[2];            /* the second's router is 0 if none was ever heard */
    const struct spn_report_item *items[2]; /* NULL for an end that reports no trouble */
    uint32_t tag;                           /* 0 if it has never had an adjacency */
    uint64_t since;
    bool remembered; /* the inventory has it, and so knows best since when */
};

typedef VEC(struct outage) outage_list;

/* Every link that is lost, down or held out, unless it is forgotten. */
outage_list outages_gather(struct findings *findings);
