#include <sodium.h>

#include "ctrl/cli/cli.h"
#include "ctrl/common/keys.h"

int command_keygen(int argc, char **argv)
{
    const struct usage usage = {
        .synopsis = "keygen",
        .summary = "Print a new key, as in: (umask 077; spinney keygen >>/etc/spinney/keys)"};
    uint8_t key[SPN_KEY_SIZE];
    char digits[KEY_DIGITS + 1];

    program_parse(&usage, argc, argv);
    if (sodium_init() < 0)
        return program_fail(STATUS_FAILED, "cannot start libsodium");
    randombytes_buf(key, sizeof(key));
    puts(sodium_bin2hex(digits, sizeof(digits), key, sizeof(key)));
    return STATUS_OK;
}
