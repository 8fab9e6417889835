#include "ctrl/common/text.h"

#include <fcntl.h>
#include <iconv.h>
#include <string.h>
#include <unistd.h>

#include "ctrl/common/pool_try.h"
#include "lib/base/vec.h"

enum {
    READ_SIZE = 65536,
    BYTE_ORDER_MARK = 0xfeff,
    FIRST_SURROGATE = 0xd800,
    LAST_SURROGATE = 0xdfff,
    LAST_CHARACTER = 0x10ffff,
    END_OF_DOS_FILE = 0x1a,
};

typedef VEC(char) file_bytes;

struct encoding {
    const char *name; /* as iconv knows it */
    uint32_t unit_size;
    bool big_endian;
};

static int read_bytes(struct pool *pool, int file, size_t limit, file_bytes *bytes)
{
    ssize_t got;

    do {
        VEC_RESERVE(pool, bytes, READ_SIZE);
        got = read(file, bytes->items + bytes->count, READ_SIZE);
        bytes->count += (uint32_t)MAX(got, 0);
    } while ((got > 0 && bytes->count <= limit) || (got < 0 && errno == EINTR));
    return got < 0 ? -errno : got > 0 ? -EFBIG : 0;
}

/* A wide encoding shows in the first unit: a byte-order mark, or a Latin-1 character and zeros. */
static struct encoding detect_encoding(const file_bytes *bytes)
{
    static const struct encoding wide[] = {{"UTF-32LE", 4, false},
                                           {"UTF-32BE", 4, true},
                                           {"UTF-16LE", 2, false},
                                           {"UTF-16BE", 2, true}};

    for (size_t i = 0; i < COUNT_OF(wide); i++) {
        const uint32_t size = wide[i].unit_size;
        uint32_t first = 0;

        for (uint32_t at = 0; at < size && size <= bytes->count; at++)
            first = first << 8 | (uint8_t)bytes->items[wide[i].big_endian ? at : size - 1 - at];
        if (first == BYTE_ORDER_MARK || (first > 0 && first <= UINT8_MAX))
            return wide[i];
    }
    return (struct encoding){"UTF-8", 1, false};
}

bool text_is_character(uint64_t number)
{
    return number < FIRST_SURROGATE || (number > LAST_SURROGATE && number <= LAST_CHARACTER);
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

static int not_valid(struct encoding encoding, struct error *error)
{
    return FAIL(error, EILSEQ, "this is not valid UTF-%u; save the file as UTF-8",
                8 * encoding.unit_size);
}

/*
 * Fills the zeroed `out` with UTF-8, up to the first fault if there is one. Leaves out byte-order
 * marks and the byte that ends a DOS file, and ends every line in "\n".
 */
static int decode(iconv_t decoder, struct encoding encoding, const file_bytes *bytes, char *out,
                  struct error *error)
{
    char *in = bytes->items;
    wchar_t chunk[1024], previous = 0;

    for (size_t left = bytes->count; left > 0;) {
        char *end = (char *)chunk;

        iconv(decoder, &in, &left, &end, &(size_t){sizeof(chunk)});
        if (end == (char *)chunk)
            return not_valid(encoding, error);
        for (const wchar_t *at = chunk; (const char *)at < end; previous = *at++) {
            const bool last = left == 0 && (const char *)(at + 1) == end;

            if (!text_is_character(*at)) /* iconv lets UTF-8 go past the end of Unicode */
                return not_valid(encoding, error);
            if (*at == BYTE_ORDER_MARK || (*at == '\n' && previous == '\r') ||
                (*at == END_OF_DOS_FILE && last))
                continue;
            if (*at < ' ' && (*at < '\t' || *at > '\r'))
                return FAIL(error, EILSEQ, "control character 0x%02x; this is not a text file",
                            *at);
            out = text_put_character(out, *at == '\r' ? '\n' : *at);
        }
    }
    return 0;
}

static int convert(const char *path, const file_bytes *bytes, char *text, struct error *error)
{
    const struct encoding encoding = detect_encoding(bytes);
    iconv_t decoder = iconv_open("WCHAR_T", encoding.name);

    if ((intptr_t)decoder == -1)
        return FAIL(error, errno, "%s: cannot decode %s: %s", path, encoding.name, strerror(errno));
    const int result = decode(decoder, encoding, bytes, text, error);
    iconv_close(decoder);
    if (result < 0)
        error_prefix(error, "%s:%u: ", path, text_line(text, strchr(text, '\0')));
    return result;
}

static int read_text(struct pool *pool, const char *path, int file, size_t limit, char **text,
                     struct error *error)
{
    file_bytes bytes = {0};
    int result = read_bytes(pool, file, limit, &bytes);

    if (result == -EFBIG) {
        error_format(error, "%s: the file is larger than the limit of %zu bytes", path, limit);
    } else if (result < 0) {
        error_format(error, "%s: %s", path, strerror(-result));
    } else {
        /* Two bytes of UTF-16 can become three. */
        *text = POOL_NEW(pool, char, (size_t)bytes.count * 3 / 2 + 1);
        result = convert(path, &bytes, *text, error);
    }
    VEC_RELEASE(pool, &bytes);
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
