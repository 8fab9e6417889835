#include "ctrl/common/keys.h"

#include <sodium.h>
#include <string.h>

#include "ctrl/common/text.h"

enum {
    MAX_BYTES = 64 << 10,
};

bool keys_resemble(const char *text)
{
    return strlen(text) == KEY_DIGITS && strspn(text, "0123456789abcdefABCDEF") == KEY_DIGITS;
}

static char *without_comment(char *line)
{
    char *end = strchrnul(line, '#');

    while (end > line && (end[-1] == ' ' || end[-1] == '\t'))
        end--;
    *end = '\0';
    return line + strspn(line, " \t");
}

static int add_key(const char *text, struct spn_settings *settings, struct error *error)
{
    if (strlen(text) != KEY_DIGITS)
        return FAIL(error, EINVAL, "a key is %d hex digits, but this line has %zu characters",
                    KEY_DIGITS, strlen(text));
    if (!keys_resemble(text))
        return FAIL(error, EINVAL, "a key has only the digits 0-9 and a-f");
    if (settings->key_count == SPN_MAX_KEYS)
        return FAIL(error, EINVAL, "more keys than the limit of %d", SPN_MAX_KEYS);
    return sodium_hex2bin(settings->keys[settings->key_count++].bytes, SPN_KEY_SIZE, text,
                          KEY_DIGITS, NULL, NULL, NULL);
}

static int read_lines(const char *path, char *rest, struct spn_settings *settings,
                      struct error *error)
{
    settings->key_count = 0;
    for (uint32_t number = 1; rest; number++) {
        const char *line = without_comment(strsep(&rest, "\n"));
        if (*line && add_key(line, settings, error)) {
            error_prefix(error, "%s:%u: ", path, number);
            return -EINVAL;
        }
    }
    if (settings->key_count == 0)
        return FAIL(error, EINVAL, "%s:1: there is no key; `spinney keygen` makes one", path);
    return 0;
}

int keys_load(const char *path, struct spn_settings *settings, struct error *error)
{
    struct pool pool = {0};
    char *text;
    int result = text_read_file(&pool, path, MAX_BYTES, &text, error);

    if (result == 0) {
        const size_t size = strlen(text);
        result = read_lines(path, text, settings, error);
        sodium_memzero(text, size);
    }
    pool_clear(&pool);
    return result;
}
