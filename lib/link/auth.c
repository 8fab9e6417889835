#include "lib/link/auth.h"

#include <sodium.h>

_Static_assert(FRAME_SIGNATURE_SIZE == crypto_verify_16_BYTES, "compared by crypto_verify_16");

static void sign(const struct spn_key *key, const uint8_t *bytes, size_t size,
                 uint8_t signature[FRAME_SIGNATURE_SIZE])
{
    crypto_generichash_blake2b(signature, FRAME_SIGNATURE_SIZE, bytes, size, key->bytes,
                               sizeof(key->bytes));
}

size_t auth_sign(const struct spn_key *key, uint8_t bytes[SPN_MAX_FRAME], size_t size)
{
    sign(key, bytes + FRAME_ETHERNET_SIZE, size - FRAME_ETHERNET_SIZE, bytes + size);
    return size + FRAME_SIGNATURE_SIZE;
}

bool auth_accepts(const struct spn_settings *settings, const struct frame *frame)
{
    if (!frame->is_signed)
        return settings->key_count == 0;

    for (uint32_t i = 0; i < settings->key_count; i++) {
        uint8_t expected[FRAME_SIGNATURE_SIZE];

        sign(&settings->keys[i], frame->covered.next, frame->covered.left, expected);
        if (crypto_verify_16(expected, frame->signature) == 0)
            return true;
    }
    return false;
}
