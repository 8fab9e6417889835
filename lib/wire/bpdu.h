/* The one thing that Spinney reads in the frames of STP and RSTP (IEEE 802.1D-2004, clause 9.3). */
#pragma once

#include "lib/spinney.h"

/* False if the frame is no BPDU. `change` says whether it tells of a topology change. */
bool bpdu_read(const uint8_t *bytes, size_t size, bool *change);
