#!/bin/bash
# The searches that are too large for `make test`. They need 1 GB of memory.
set -euo pipefail
source test/protocol/model.bash
optimization=1 hash_bits=25

prove 'triangle 2 2' graft overlap loss-in-switch repair join-after-reboot
prove 'diamond 1 2 NO_REBOOTS' graft loss-in-switch repair two-repairs
prove 'ring 1 2' graft loss-in-switch repair join-after-reboot
prove 'ring 2 1' graft overlap loss-in-switch repair join-after-reboot
prove 'diamond 1 1' graft loss-in-switch repair two-repairs join-after-reboot
