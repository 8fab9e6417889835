/* The messages of ghs.c and ghs_ties.c, to and from bytes. */
#pragma once

#include "lib/tree/key.h"

enum ghs_type {
    GHS_CONNECT,
    GHS_INITIATE,
    GHS_TEST,
    GHS_ACCEPT,
    GHS_REJECT,
    GHS_REPORT,
    GHS_CHANGE_ROOT,
    GHS_DONE,
    /* Only ghs_ties.c has these. */
    GHS_WANTED,
    GHS_CANCEL,
    GHS_CANCELLED,
    GHS_TYPE_COUNT,
};

#define GHS_MESSAGE_NAMES \
    "connect", "initiate", "test", "accept", "reject", "report", "change-root", "done"

/* The fields that a type of message can have, in their order on the wire. */
enum ghs_field {
    GHS_LEVEL = 1 << 0,
    GHS_KEY = 1 << 1,
    GHS_WEIGHT = 1 << 2, /* of the key, `weight` alone */
    GHS_NAME = 1 << 3,   /* of the key, `low` alone */
    GHS_HIGHEST = 1 << 4,
    GHS_FLAG = 1 << 5,
};

struct ghs_message {
    enum ghs_type type;
    uint8_t level;
    bool flag;           /* in Initiate, the state Find; in Change-root, `wanted` of ghs_ties.c */
    struct link_key key; /* a fragment's name, or the best weight in a Report */
    spn_node highest;    /* the highest node that the sender has heard of */
};

static inline void ghs_message_write(struct writer *body, uint8_t fields,
                                     const struct ghs_message *message)
{
    if (fields & GHS_LEVEL)
        write_u8(body, message->level);
    if (fields & GHS_KEY)
        link_key_write(body, message->key);
    if (fields & GHS_WEIGHT)
        write_u64(body, message->key.weight);
    if (fields & GHS_NAME)
        write_u64(body, message->key.low);
    if (fields & GHS_HIGHEST)
        write_u64(body, message->highest);
    if (fields & GHS_FLAG)
        write_u8(body, message->flag);
}

static inline bool ghs_message_read(struct reader *body, uint8_t fields,
                                    struct ghs_message *message)
{
    if (fields & GHS_LEVEL)
        message->level = read_u8(body);
    if (fields & GHS_KEY)
        message->key = link_key_read(body);
    if (fields & GHS_WEIGHT)
        message->key.weight = read_u64(body);
    if (fields & GHS_NAME)
        message->key.low = read_u64(body);
    if (fields & GHS_HIGHEST)
        message->highest = read_u64(body);
    if (fields & GHS_FLAG)
        message->flag = read_u8(body);
    return !body->failed;
}
