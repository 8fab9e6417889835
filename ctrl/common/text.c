#include "ctrl/common/text.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "ctrl/common/pool_try.h"
#include "lib/base/vec.h"

enum {
    READ_SIZE = 65536,
    BYTE_ORDER_MARK = 0xfeff,
    HIGH_SURROGATE = 0xd800,
    LOW_SURROGATE = 0xdc00,
    SURROGATES_END = 0xe000,
    LAST_CHARACTER = 0x10ffff,
    END_OF_DOS_FILE = 0x1a,
};

#define NO_CHARACTER UINT32_MAX

struct source {
    VEC(uint8_t) bytes;
    uint32_t at;
    uint32_t width; /* of a code unit: 1, 2 or 4 bytes */
    bool big_endian;
};

static int read_bytes(struct pool *pool, int file, size_t limit, struct source *source)
{
    ssize_t got;

    do {
        VEC_RESERVE(pool, &source->bytes, READ_SIZE);
        got = read(file, source->bytes.items + source->bytes.count, READ_SIZE);
        source->bytes.count += (uint32_t)MAX(got, 0);
    } while ((got > 0 && source->bytes.count <= limit) || (got < 0 && errno == EINTR));
    return got < 0 ? -errno : got > 0 ? -EFBIG : 0;
}

static uint32_t read_unit(struct source *source)
{
    uint32_t unit = 0;

    if (source->bytes.count - source->at < source->width)
        return NO_CHARACTER;
    for (uint32_t i = 0; i < source->width; i++)
        unit |= (uint32_t)source->bytes.items[source->at++]
                << 8 * (source->big_endian ? source->width - 1 - i : i);
    return unit;
}

/* A wide encoding shows in the first unit: a byte-order mark, or a Latin-1 character and zeros. */
static void detect_encoding(struct source *source)
{
    for (source->width = 4; source->width > 1; source->width /= 2) {
        for (int order = 0; order < 2; order++) {
            source->big_endian = order;

            const uint32_t first = read_unit(source);
            source->at = 0;
            if (first == BYTE_ORDER_MARK || (first > 0 && first <= UINT8_MAX))
                return;
        }
    }
}

static uint32_t finish_utf8(struct source *source, uint32_t lead)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    const uint32_t following = lead >= 0xf0 ? 3 : lead >= 0xe0 ? 2 : 1;
    uint32_t character = lead & (0x3f >> following);

    if (lead < 0xc0 || lead >= 0xf8)
        return NO_CHARACTER;
    for (uint32_t i = 0; i < following; i++) {
        const uint32_t unit = read_unit(source);

        if (unit >> 6 != 2)
            return NO_CHARACTER;
        character = character << 6 | (unit & 0x3f);
    }
    return character < least[following] ? NO_CHARACTER : character;
}

static uint32_t finish_utf16(struct source *source, uint32_t high)
{
    const uint32_t low = read_unit(source);

    if (low < LOW_SURROGATE || low >= SURROGATES_END)
        return NO_CHARACTER;
    return 0x10000 + ((high - HIGH_SURROGATE) << 10) + (low - LOW_SURROGATE);
}

static uint32_t read_character(struct source *source)
{
    uint32_t character = read_unit(source);

    if (source->width == 1 && character >= 0x80)
        character = finish_utf8(source, character);
    else if (source->width == 2 && character >= HIGH_SURROGATE && character < LOW_SURROGATE)
        character = finish_utf16(source, character);
    return text_is_character(character) ? character : NO_CHARACTER;
}

bool text_is_character(uint64_t number)
{
    return number < HIGH_SURROGATE || (number >= SURROGATES_END && number <= LAST_CHARACTER);
}

char *text_put_character(char *out, uint32_t character)
{
    static const uint8_t leads[] = {0, 0xc0, 0xe0, 0xf0};
    int following = (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);

    *out++ = (char)(leads[following] | character >> 6 * following);
    while (following-- > 0)
        *out++ = (char)(0x80 | (character >> 6 * following & 0x3f));
    return out;
}

/* Fills the zeroed `out`, up to the first fault if there is one. */
static int decode(struct source *source, char *out, struct error *error)
{
    for (uint32_t previous = 0, character; source->at < source->bytes.count; previous = character) {
        character = read_character(source);
        if (character == NO_CHARACTER)
            return FAIL(error, EILSEQ, "this is not valid UTF-%u; save the file as UTF-8",
                        8 * source->width);
        if (character == BYTE_ORDER_MARK || (character == '\n' && previous == '\r') ||
            (character == END_OF_DOS_FILE && source->at == source->bytes.count))
            continue;
        if (character < ' ' && (character < '\t' || character > '\r'))
            return FAIL(error, EILSEQ, "control character 0x%02x; this is not a text file",
                        character);
        out = text_put_character(out, character == '\r' ? '\n' : character);
    }
    return 0;
}

static int read_text(struct pool *pool, const char *path, int file, size_t limit, char **text,
                     struct error *error)
{
    struct source source = {0};
    int result = read_bytes(pool, file, limit, &source);

    if (result == -EFBIG) {
        error_format(error, "%s: the file is larger than the limit of %zu bytes", path, limit);
    } else if (result < 0) {
        error_format(error, "%s: %s", path, strerror(-result));
    } else {
        detect_encoding(&source);
        /* Two bytes of UTF-16 can become three. */
        *text = POOL_NEW(pool, char, (size_t)source.bytes.count * 3 / 2 + 1);
        result = decode(&source, *text, error);
        if (result < 0)
            error_prefix(error, "%s:%u: ", path, text_line(*text, strchr(*text, '\0')));
    }
    VEC_RELEASE(pool, &source.bytes);
    return result;
}

int text_read_file(struct pool *pool, const char *path, size_t limit, char **text,
                   struct error *error)
{
    const int file = open(path, O_RDONLY | O_CLOEXEC);

    if (file < 0)
        return FAIL(error, errno, "%s: %s", path, strerror(errno));
    const int result = POOL_TRY(pool, error, read_text(pool, path, file, limit, text, error));
    close(file);
    return result;
}

unsigned text_line(const char *text, const char *position)
{
    unsigned line = 1;

    for (; text < position; text++)
        line += *text == '\n';
    return line;
}

size_t text_fit(const char *text, size_t limit)
{
    size_t size = strnlen(text, limit);

    while (size > 0 && (text[size] & 0xc0) == 0x80)
        size--;
    return size;
}
