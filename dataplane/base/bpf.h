/* Loads the few BPF programs that tc filters run. */
#pragma once

#include <linux/bpf.h>
#include <stdint.h>

#include "lib/base/error.h"

/* Returns its descriptor. It takes CAP_BPF, which the daemon has only while it starts. */
int bpf_load_classifier(const char *name, const struct bpf_insn *program, uint32_t length,
                        struct error *error);
