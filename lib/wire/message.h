/*
 * The messages that routers exchange on the stream, to and from bytes. The tree algorithms' own
 * travel inside MESSAGE_STEP. Readers return false for a message that makes no sense, and ignore
 * bytes after the fields that they know.
 */
#pragma once

#include "lib/spinney.h"
#include "lib/wire/bytes.h"

enum message_type {
    MESSAGE_EPOCH = 1,
    MESSAGE_STEP,
    MESSAGE_REPAIR,
    MESSAGE_RECORD,
    MESSAGE_ASK,
    MESSAGE_INVITE,
    MESSAGE_PROGRESS,
    MESSAGE_RESUMED,
    MESSAGE_QUERY,
    MESSAGE_ANSWER,
    MESSAGE_TYPE_END,
};

/* Epoch and record numbers stay below this, so that adding to one can never wrap. */
#define NUMBER_LIMIT (UINT64_C(1) << 62)

struct epoch_id {
    uint64_t number;
    uint64_t origin;
};

static inline int epoch_id_compare(struct epoch_id a, struct epoch_id b)
{
    return a.number != b.number ? COMPARE(a.number, b.number) : COMPARE(a.origin, b.origin);
}

void epoch_id_write(struct writer *writer, struct epoch_id id);
struct epoch_id epoch_id_read(struct reader *reader);

struct epoch_message {
    struct epoch_id id;
    uint32_t cost;
    bool usable; /* false: this link is not part of that epoch at the sender */
    bool parent; /* the sender first heard of the epoch on this link */
    bool drained;
    uint32_t capabilities; /* that the epoch uses */
};

void epoch_message_write(struct writer *writer, const struct epoch_message *message);
bool epoch_message_read(struct reader *reader, struct epoch_message *message);

enum {
    RECORD_MAX_SIZE = 32768,
    RECORD_MAX_OLD_SIZE = 512, /* on a link without SPN_CAPABILITY_HEALTH */
};

struct record_message {
    uint64_t number;
    spn_node node;
    struct spn_record record;
    struct reader entries; /* of its report, within the bytes that were read */
};

/* Writes all but the report, which may follow. */
void record_message_write(struct writer *writer, const struct record_message *message);
bool record_message_read(struct reader *reader, struct record_message *message);
