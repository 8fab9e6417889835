/*
 * A report, which follows the name and version in a RECORD: a head, and then entries, each a type,
 * a size and a body. The first release relays only the beginning of a long one, so the entries
 * that matter most come first, and a reader takes those that are whole.
 */
#pragma once

#include "lib/wire/claim.h"

enum {
    REPORT_MAX_SIZE = 32000,
};

enum entry_type {
    ENTRY_ALARM = 1,
    ENTRY_PORT,
    ENTRY_REMARK,
    ENTRY_TRACE,
    ENTRY_REACHED,
    ENTRY_FORGET,
    ENTRY_MOVES,
    ENTRY_RELIEVED,
};

/* Asks routers to say when a beacon of this number, or a later one, has reached them. */
struct trace_entry {
    uint64_t number;
    spn_id routers[SPN_MAX_TRACED];
    uint32_t count;
};

/* The answer, which repeats that number. */
struct reached_entry {
    spn_node source;
    uint64_t number;
};

/* As for spn_router_forget. */
struct forget_entry {
    spn_id a, b;
};

/* How often the router has said that hosts have moved, for each cause. */
struct moves_entry {
    uint32_t takeovers, stp_changes;
};

/* An access port that fell silent, and for whose segment one of this router's now forwards. */
struct relieved_entry {
    spn_node node;
    spn_access port;
    struct cookie quoted; /* of its last claim that was heard */
};

/* Entries that would make the report too long are left out, and its head then says so. */
struct report_writer {
    struct writer *bytes;
    uint32_t head_at;
};

struct report_writer report_begin(struct writer *bytes, bool beacons);
void report_write_item(const struct report_writer *report, const struct spn_report_item *item);
void report_write_trace(const struct report_writer *report, const struct trace_entry *trace);
void report_write_reached(const struct report_writer *report, struct reached_entry reached);
void report_write_forget(const struct report_writer *report, struct forget_entry forget);
void report_write_moves(const struct report_writer *report, struct moves_entry moves);
void report_write_relieved(const struct report_writer *report, struct relieved_entry relieved);

/* Reads the head, if there is one, into `record`. Returns the entries. */
struct reader report_read_head(struct reader *reader, struct spn_record *record);
/* Each takes the next entry of its kind that makes sense, or returns false. */
bool report_next_item(struct reader *entries, struct spn_report_item *item);
bool report_next_trace(struct reader *entries, struct trace_entry *trace);
bool report_next_reached(struct reader *entries, struct reached_entry *reached);
bool report_next_forget(struct reader *entries, struct forget_entry *forget);
bool report_next_moves(struct reader *entries, struct moves_entry *moves);
bool report_next_relieved(struct reader *entries, struct relieved_entry *relieved);
