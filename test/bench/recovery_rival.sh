#!/bin/bash
# recovery_rival.sh rstp|stp NUMBER PORTS: runs in a router of a lab, and makes it a bridge called
# spn0 over eth1 and up. Router 1 has the lowest address, and so becomes the root.
set -euo pipefail

mapfile -t ports < <(seq --format 'eth%g' "$3")
[[ $1 == stp ]] || exec test/support/rstp.sh spn0 "$2" "${ports[@]}"

{
    printf 'link add spn0 address 02:00:00:00:%02x:%02x type bridge stp_state 1\n' $(($2 / 256)) $(($2 % 256))
    printf 'link set %s master spn0\n' "${ports[@]}"
    echo 'link set spn0 up'
} | ip -batch -
