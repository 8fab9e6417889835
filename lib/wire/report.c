#include "lib/wire/report.h"

enum {
    HEAD_SIZE = 3, /* of a report, and also of an entry */
    HEAD_BEACONS = 1,
    HEAD_TOO_LONG = 2,

    PORT_DRAINED = 1,
    PORT_RESTARTING = 2,
    PORT_FORGOTTEN = 4,
};

/* Writing */

struct report_writer report_begin(struct writer *bytes, bool beacons)
{
    const struct report_writer report = {bytes, bytes->count};

    write_u8(bytes, beacons ? HEAD_BEACONS : 0);
    write_u16(bytes, 0);
    return report;
}

static uint32_t begin_entry(const struct report_writer *report, enum entry_type type)
{
    const uint32_t at = report->bytes->count;

    write_u8(report->bytes, (uint8_t)type);
    write_u16(report->bytes, 0);
    return at;
}

/* Makes the head at `at` count all that follows it. */
static void set_size(const struct writer *bytes, uint32_t at)
{
    put_integer(bytes->items + at + 1, bytes->count - at - HEAD_SIZE, 2);
}

static void end_entry(const struct report_writer *report, uint32_t at)
{
    struct writer *bytes = report->bytes;

    set_size(bytes, at);
    if (bytes->count - report->head_at > REPORT_MAX_SIZE) {
        bytes->items[report->head_at] |= HEAD_TOO_LONG;
        bytes->count = at;
    }
    set_size(bytes, report->head_at);
}

static void write_port(struct writer *bytes, const struct spn_report_item *item)
{
    write_text(bytes, item->port);
    write_u32(bytes, item->neighbor);
    write_u32(bytes, item->tag);
    write_u8(bytes, (uint8_t)item->reason);
    write_u8(bytes, (uint8_t)item->held_out);
    write_u16(bytes, (uint16_t)item->stopped);
    write_u8(bytes, (item->drained ? PORT_DRAINED : 0) | (item->restarting ? PORT_RESTARTING : 0) |
                        (item->forgotten ? PORT_FORGOTTEN : 0));
}

void report_write_item(const struct report_writer *report, const struct spn_report_item *item)
{
    const uint32_t at = begin_entry(report, (enum entry_type)(ENTRY_ALARM + (uint32_t)item->kind));

    write_text(report->bytes, item->text);
    if (item->kind != SPN_ITEM_REMARK)
        write_u64(report->bytes, item->since);
    if (item->kind == SPN_ITEM_ALARM)
        write_u8(report->bytes, (uint8_t)item->alarm);
    if (item->kind == SPN_ITEM_PORT)
        write_port(report->bytes, item);
    end_entry(report, at);
}

void report_write_trace(const struct report_writer *report, const struct trace_entry *trace)
{
    const uint32_t at = begin_entry(report, ENTRY_TRACE);

    write_u64(report->bytes, trace->number);
    write_u32(report->bytes, trace->count);
    for (uint32_t i = 0; i < trace->count; i++)
        write_u32(report->bytes, trace->routers[i]);
    end_entry(report, at);
}

void report_write_reached(const struct report_writer *report, struct reached_entry reached)
{
    const uint32_t at = begin_entry(report, ENTRY_REACHED);

    write_u64(report->bytes, reached.source);
    write_u64(report->bytes, reached.number);
    end_entry(report, at);
}

void report_write_forget(const struct report_writer *report, struct forget_entry forget)
{
    const uint32_t at = begin_entry(report, ENTRY_FORGET);

    write_u32(report->bytes, forget.a);
    write_u32(report->bytes, forget.b);
    end_entry(report, at);
}

void report_write_moves(const struct report_writer *report, struct moves_entry moves)
{
    const uint32_t at = begin_entry(report, ENTRY_MOVES);

    write_u32(report->bytes, moves.takeovers);
    write_u32(report->bytes, moves.stp_changes);
    end_entry(report, at);
}

void report_write_relieved(const struct report_writer *report, struct relieved_entry relieved)
{
    const uint32_t at = begin_entry(report, ENTRY_RELIEVED);

    write_u64(report->bytes, relieved.node);
    write_u16(report->bytes, relieved.port);
    write_u64(report->bytes, relieved.quoted.stamp);
    write_u64(report->bytes, relieved.quoted.token);
    end_entry(report, at);
}

/* Reading */

struct reader report_read_head(struct reader *reader, struct spn_record *record)
{
    record->reports = record->beacons = record->cut_short = false;
    if (reader->left < HEAD_SIZE)
        return read_part(reader, 0);

    const uint8_t flags = read_u8(reader);
    const size_t size = read_u16(reader);
    record->reports = true;
    record->beacons = flags & HEAD_BEACONS;
    record->cut_short = flags & HEAD_TOO_LONG || size > reader->left;
    return read_part(reader, MIN(size, reader->left));
}

/* Takes the next whole entry whose type is from `least` to `most`. Returns that type, or 0. */
static uint8_t next_entry(struct reader *entries, enum entry_type least, enum entry_type most,
                          struct reader *body)
{
    while (entries->left) {
        const uint8_t type = read_u8(entries);

        *body = read_part(entries, read_u16(entries));
        if (!entries->failed && type >= least && type <= most)
            return type;
    }
    return 0;
}

static void read_port(struct reader *body, struct spn_report_item *item)
{
    read_text(body, item->port, sizeof(item->port));
    item->neighbor = read_u32(body);
    item->tag = read_u32(body);
    item->reason = read_u8(body);
    item->held_out = read_u8(body);
    item->stopped = read_u16(body);

    const uint8_t flags = read_u8(body);
    item->drained = flags & PORT_DRAINED;
    item->restarting = flags & PORT_RESTARTING;
    item->forgotten = flags & PORT_FORGOTTEN;
}

bool report_next_item(struct reader *entries, struct spn_report_item *item)
{
    struct reader body;

    for (uint8_t type; (type = next_entry(entries, ENTRY_ALARM, ENTRY_REMARK, &body));) {
        *item = (struct spn_report_item){.kind = (enum spn_item_kind)(type - ENTRY_ALARM)};
        read_text(&body, item->text, sizeof(item->text));
        if (item->kind != SPN_ITEM_REMARK)
            item->since = read_u64(&body);
        if (item->kind == SPN_ITEM_ALARM)
            item->alarm = read_u8(&body);
        if (item->kind == SPN_ITEM_PORT)
            read_port(&body, item);
        if (!body.failed)
            return true;
    }
    return false;
}

bool report_next_trace(struct reader *entries, struct trace_entry *trace)
{
    for (struct reader body; next_entry(entries, ENTRY_TRACE, ENTRY_TRACE, &body);) {
        trace->number = read_u64(&body);
        trace->count = MIN(read_count(&body, sizeof(spn_id)), SPN_MAX_TRACED);
        for (uint32_t i = 0; i < trace->count; i++)
            trace->routers[i] = read_u32(&body);
        if (!body.failed)
            return true;
    }
    return false;
}

bool report_next_reached(struct reader *entries, struct reached_entry *reached)
{
    for (struct reader body; next_entry(entries, ENTRY_REACHED, ENTRY_REACHED, &body);) {
        reached->source = read_u64(&body);
        reached->number = read_u64(&body);
        if (!body.failed)
            return true;
    }
    return false;
}

bool report_next_forget(struct reader *entries, struct forget_entry *forget)
{
    for (struct reader body; next_entry(entries, ENTRY_FORGET, ENTRY_FORGET, &body);) {
        forget->a = read_u32(&body);
        forget->b = read_u32(&body);
        if (!body.failed)
            return true;
    }
    return false;
}

bool report_next_moves(struct reader *entries, struct moves_entry *moves)
{
    for (struct reader body; next_entry(entries, ENTRY_MOVES, ENTRY_MOVES, &body);) {
        moves->takeovers = read_u32(&body);
        moves->stp_changes = read_u32(&body);
        if (!body.failed)
            return true;
    }
    return false;
}

bool report_next_relieved(struct reader *entries, struct relieved_entry *relieved)
{
    for (struct reader body; next_entry(entries, ENTRY_RELIEVED, ENTRY_RELIEVED, &body);) {
        relieved->node = read_u64(&body);
        relieved->port = read_u16(&body);
        relieved->quoted.stamp = read_u64(&body);
        relieved->quoted.token = read_u64(&body);
        if (!body.failed)
            return true;
    }
    return false;
}
