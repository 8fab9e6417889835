/* Signatures on control frames: keyed BLAKE2b with a 128-bit result. */
#pragma once

#include "lib/wire/frame.h"

/* Appends the signature to an encoded frame, and returns the new size. */
size_t auth_sign(const struct spn_key *key, uint8_t bytes[SPN_MAX_FRAME], size_t size);
/* With keys, a frame must be signed by one of them. With none, it must not be signed. */
bool auth_accepts(const struct spn_settings *settings, const struct frame *frame);
