/*
 * The one reader of wire input, and its writer. Integers are big-endian.
 *
 * A read past the end yields zeros and sets `failed` for good, so a decoder reads all its fields
 * and checks once, before it acts on any of them.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/vec.h"

struct reader {
    const uint8_t *next;
    size_t left;
    bool failed;
};

static inline struct reader reader_of(const uint8_t *bytes, size_t size)
{
    return (struct reader){.next = bytes, .left = size};
}

/* The next `size` bytes as a reader of their own. */
static inline struct reader read_part(struct reader *reader, size_t size)
{
    if (reader->failed || size > reader->left) {
        *reader = (struct reader){.failed = true};
        return *reader;
    }
    const struct reader part = reader_of(reader->next, size);
    if (size) {
        reader->next += size;
        reader->left -= size;
    }
    return part;
}

static inline uint64_t read_integer(struct reader *reader, size_t size)
{
    const struct reader part = read_part(reader, size);
    uint64_t value = 0;

    for (size_t i = 0; i < part.left; i++)
        value = value << 8 | part.next[i];
    return value;
}

static inline uint8_t read_u8(struct reader *reader)
{
    return (uint8_t)read_integer(reader, 1);
}

static inline uint16_t read_u16(struct reader *reader)
{
    return (uint16_t)read_integer(reader, 2);
}

static inline uint32_t read_u32(struct reader *reader)
{
    return (uint32_t)read_integer(reader, 4);
}

static inline uint64_t read_u64(struct reader *reader)
{
    return read_integer(reader, 8);
}

/* A 32-bit count of items, which fails unless that many of `item_size` bytes can follow. */
static inline uint32_t read_count(struct reader *reader, size_t item_size)
{
    const uint32_t count = read_u32(reader);

    if (count <= reader->left / item_size)
        return count;
    *reader = (struct reader){.failed = true};
    return 0;
}

/* Text that is too long for `size` is cut short. */
static inline void read_text(struct reader *reader, char *text, size_t size)
{
    const struct reader part = read_part(reader, read_u8(reader));

    memset(text, 0, size);
    if (part.left)
        memcpy(text, part.next, MIN(part.left, size - 1));
}

/* Stores at a place that is known to have room, and returns the place after. */
static inline uint8_t *put_integer(uint8_t *place, uint64_t value, size_t size)
{
    for (size_t i = 0; i < size; i++)
        place[i] = (uint8_t)(value >> 8 * (size - 1 - i));
    return place + size;
}

/* Grows inside `pool`. Set `count` to 0 to use it again. */
struct writer {
    struct pool *pool;
    uint8_t *items;
    uint32_t count, capacity;
};

static inline void write_bytes(struct writer *writer, const uint8_t *bytes, size_t size)
{
    if (!size)
        return;
    VEC_RESERVE(writer->pool, writer, size);
    memcpy(writer->items + writer->count, bytes, size);
    writer->count += (uint32_t)size;
}

static inline void write_integer(struct writer *writer, uint64_t value, size_t size)
{
    VEC_RESERVE(writer->pool, writer, size);
    put_integer(writer->items + writer->count, value, size);
    writer->count += (uint32_t)size;
}

static inline void write_u8(struct writer *writer, uint8_t value)
{
    write_integer(writer, value, 1);
}

static inline void write_u16(struct writer *writer, uint16_t value)
{
    write_integer(writer, value, 2);
}

static inline void write_u32(struct writer *writer, uint32_t value)
{
    write_integer(writer, value, 4);
}

static inline void write_u64(struct writer *writer, uint64_t value)
{
    write_integer(writer, value, 8);
}

/* Of at most 255 bytes. */
static inline void write_text(struct writer *writer, const char *text)
{
    const size_t length = strlen(text);

    write_u8(writer, (uint8_t)length);
    write_bytes(writer, (const uint8_t *)text, length);
}
