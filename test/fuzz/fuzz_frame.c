/* The frame decoder. What it accepts must survive being written and read again. */
#include "lib/link/auth.h"
#include "test/fuzz/fuzz.h"

static size_t rewrite(const uint8_t *data, size_t size, uint8_t bytes[SPN_MAX_FRAME])
{
    struct spn_settings settings = spn_default_settings();
    struct frame frame;

    settings.key_count = 1;
    if (frame_decode(&frame, settings.ethertype, data, size) < 0)
        return 0;
    REQUIRE(frame.is_signed || !auth_accepts(&settings, &frame));

    const bool authentic = auth_accepts(&settings, &frame);
    frame.is_signed = authentic;
    size = frame_encode(&frame, data + SPN_MAC_SIZE, settings.ethertype, bytes);
    return authentic ? auth_sign(&settings.keys[0], bytes, size) : size;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t once[SPN_MAX_FRAME], twice[SPN_MAX_FRAME];
    const size_t written = rewrite(data, MIN(size, SPN_MAX_FRAME), once);

    REQUIRE(written <= size);
    REQUIRE(rewrite(once, written, twice) == written && memcmp(once, twice, written) == 0);
    return 0;
}
