#!/bin/bash
# The model's smaller searches, and proof that they can find a loop.
set -euo pipefail
source test/protocol/model.bash

prove 'triangle 2 1' graft overlap loss-in-switch repair join-after-reboot
prove 'triangle 1 2' graft loss-in-switch repair join-after-reboot
prove 'ring 1 1' graft loss-in-switch repair join-after-reboot
prove 'parallel 1 2' graft repair join-after-reboot
prove 'diamond 0 2' repair two-repairs

refute 'ring 1 0 NO_BARRIER'
refute 'triangle 2 0 NO_BARRIER'
refute 'ring 1 1 REPAIR_AFTER_PRUNE'
refute 'triangle 0 1 NOTICE_BEFORE_CLOSE'
refute 'parallel 0 1 ANY_CROSSING_LINK'
refute 'diamond 0 2 NO_REBOOTS NO_COMMON_ORDER'
