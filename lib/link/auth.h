/* Signatures on control frames and beacons: keyed BLAKE2b with a 128-bit result. */
#pragma once

#include "lib/wire/frame.h"

void auth_make_signature(const struct spn_key *key, struct reader covered,
                         uint8_t signature[FRAME_SIGNATURE_SIZE]);
/* With keys, the signature must be by one of them. With none, it must be NULL. */
bool auth_accepts_signature(const struct spn_settings *settings, struct reader covered,
                            const uint8_t *signature);

/* The same for a control frame. The first appends the signature, and returns the new size. */
size_t auth_sign(const struct spn_key *key, uint8_t bytes[SPN_MAX_FRAME], size_t size);
bool auth_accepts(const struct spn_settings *settings, const struct frame *frame);
