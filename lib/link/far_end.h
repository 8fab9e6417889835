/*
 * What the operator is told of the other end of a link. It outlasts the adjacency, and some of it
 * comes from frames that anyone could have forged, so the protocol decides nothing by it.
 */
#pragma once

#include "lib/wire/frame.h"

struct link;

struct far_end {
    struct hello hello; /* the last; its node is 0 if none has been heard */
    struct introduction introduction;

    /* Of the last frame that had a hello or could not be used */
    uint8_t version;
    bool is_signed, authentic;
};

/* Takes a frame that has a hello. */
void far_end_note(struct far_end *far_end, const struct frame *frame);
/* Takes one of another version, or that failed the check of its signature. It learns no names. */
void far_end_note_unusable(struct far_end *far_end, const struct frame *frame);
/* Fills in `mismatch` and `detail`, for a link that has no adjacency for that reason. */
void far_end_explain(const struct link *link, enum spn_reason reason,
                     struct spn_port_status *status);
