/* What the fuzzers share. Each fuzz_*.c is a libFuzzer program. */
#pragma once

#include <stdint.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(#condition))
_Noreturn void fuzz_fail(const char *what);

/* The path of `name` in a private folder. It lasts until the next call. */
const char *fuzz_path(const char *name);
/* Writes the file there, and returns its path likewise. */
const char *fuzz_file(const char *name, const uint8_t *data, size_t size);
