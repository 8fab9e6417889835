#include "lib/link/auth.h"

#include <sodium.h>

_Static_assert(FRAME_SIGNATURE_SIZE == crypto_verify_16_BYTES, "compared by crypto_verify_16");

void auth_make_signature(const struct spn_key *key, struct reader covered,
                         uint8_t signature[FRAME_SIGNATURE_SIZE])
{
    crypto_generichash_blake2b(signature, FRAME_SIGNATURE_SIZE, covered.next, covered.left,
                               key->bytes, sizeof(key->bytes));
}

bool auth_accepts_signature(const struct spn_settings *settings, struct reader covered,
                            const uint8_t *signature)
{
    if (!signature)
        return settings->key_count == 0;

    for (uint32_t i = 0; i < settings->key_count; i++) {
        uint8_t expected[FRAME_SIGNATURE_SIZE];

        auth_make_signature(&settings->keys[i], covered, expected);
        if (crypto_verify_16(expected, signature) == 0)
            return true;
    }
    return false;
}

size_t auth_sign(const struct spn_key *key, uint8_t bytes[SPN_MAX_FRAME], size_t size)
{
    auth_make_signature(key, reader_of(bytes + FRAME_ETHERNET_SIZE, size - FRAME_ETHERNET_SIZE),
                        bytes + size);
    return size + FRAME_SIGNATURE_SIZE;
}

bool auth_accepts(const struct spn_settings *settings, const struct frame *frame)
{
    return auth_accepts_signature(settings, frame->covered,
                                  frame->is_signed ? frame->signature : NULL);
}
