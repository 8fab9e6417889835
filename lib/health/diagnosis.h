/* What is wrong with the network, and what is worth a remark, as far as one router can know. */
#pragma once

#include "lib/health/finding.h"

/* Fills `by_kind`, once the rest is set. Each fault is found once, however many its symptoms. */
void diagnosis_make(struct findings *findings);

uint32_t diagnosis_count_faults(const struct findings *findings);
/* Whether spn_router_forget with these two would have anything to forget. */
bool diagnosis_misses(const struct findings *findings, spn_id a, spn_id b);
