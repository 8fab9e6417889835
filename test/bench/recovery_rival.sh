#!/bin/bash
# recovery_rival.sh rstp|stp NUMBER PORTS: runs in a router of a lab, and makes it a bridge called
# spn0 over eth1 and up. Router 1 has the lowest address, and so becomes the root.
set -euo pipefail

readonly KIND=$1 PORTS=$3
printf -v ADDRESS '02:00:00:00:%02x:%02x' $(($2 / 256)) $(($2 % 256))

stp() {
    echo "link add spn0 address $ADDRESS type bridge stp_state 1"
    seq --format 'link set eth%g master spn0' "$PORTS"
    echo 'link set spn0 up'
}

# The timers are the standard's. The rest is in RSTP's favour: its ports are known to be
# point-to-point and never edges, and it may send as many BPDUs in a second as the standard allows.
# It caches no flows, because a cached one that drops can outlive the port state that made it.
rstp() {
    local port settings=()
    export OVS_{RUN,DB,LOG}DIR=/run/spinney

    for ((port = 1; port <= PORTS; port++)); do
        settings+=(-- add-port spn0 "eth$port" -- set Port "eth$port"
            other_config:{rstp-port-num=$port,rstp-admin-p2p-mac=1,rstp-port-auto-edge=false})
    done
    ovsdb-tool create
    ovsdb-server --remote="punix:$OVS_RUNDIR/db.sock" --detach --pidfile -vsyslog:off
    ovs-vsctl --no-wait --no-syslog init -- set Open_vSwitch . other_config:flow-limit=0 \
        -- add-br spn0 -- set Bridge spn0 datapath_type=netdev \
        rstp_enable=true other_config:{rstp-address="$ADDRESS",rstp-transmit-hold-count=10} \
        "${settings[@]}"
    ovs-vswitchd --disable-system --detach --pidfile -vsyslog:off
    ip link set spn0 up
}

if [[ $KIND == stp ]]; then
    stp | ip -batch -
else
    rstp
fi
