#include "lib/wire/message.h"

#include "lib/wire/report.h"

enum {
    EPOCH_USABLE = 1,
    EPOCH_PARENT = 2,
    EPOCH_DRAINED = 4,
};

void epoch_id_write(struct writer *writer, struct epoch_id id)
{
    write_u64(writer, id.number);
    write_u64(writer, id.origin);
}

struct epoch_id epoch_id_read(struct reader *reader)
{
    const uint64_t number = read_u64(reader);

    return (struct epoch_id){number, read_u64(reader)};
}

void epoch_message_write(struct writer *writer, const struct epoch_message *message)
{
    epoch_id_write(writer, message->id);
    write_u32(writer, message->cost);
    write_u8(writer, (message->usable ? EPOCH_USABLE : 0) | (message->parent ? EPOCH_PARENT : 0) |
                         (message->drained ? EPOCH_DRAINED : 0));
    if (message->capabilities)
        write_u32(writer, message->capabilities);
}

bool epoch_message_read(struct reader *reader, struct epoch_message *message)
{
    message->id = epoch_id_read(reader);
    message->cost = read_u32(reader);

    const uint8_t flags = read_u8(reader);
    message->usable = flags & EPOCH_USABLE;
    message->parent = flags & EPOCH_PARENT;
    message->drained = flags & EPOCH_DRAINED;
    message->capabilities = reader->left >= sizeof(uint32_t) ? read_u32(reader) : 0;
    return !reader->failed && message->id.number && message->cost && message->cost <= SPN_MAX_COST;
}

void record_message_write(struct writer *writer, const struct record_message *message)
{
    write_u64(writer, message->number);
    write_u64(writer, message->node);
    write_text(writer, message->record.name);
    write_text(writer, message->record.version);
}

bool record_message_read(struct reader *reader, struct record_message *message)
{
    if (reader->left > RECORD_MAX_SIZE)
        return false;
    message->number = read_u64(reader);
    message->node = read_u64(reader);
    read_text(reader, message->record.name, sizeof(message->record.name));
    read_text(reader, message->record.version, sizeof(message->record.version));
    message->entries = report_read_head(reader, &message->record);
    return !reader->failed;
}
