#!/bin/bash
# rstp.sh BRIDGE RANK PORT...: runs in a lab, and makes Open vSwitch an RSTP bridge of those ports.
# The lowest rank becomes the root. A port that is written PORT=edge leads to hosts, and one that is
# written PORT=shared to a segment with other bridges on it.
#
# The timers are the standard's. The rest is in RSTP's favour: it is told what each port leads to,
# and may send as many BPDUs in a second as the standard allows. It caches no flows, because a
# cached one that drops can outlive the port state that made it.
set -euo pipefail

readonly BRIDGE=$1
printf -v ADDRESS '02:00:00:00:%02x:%02x' $(($2 / 256)) $(($2 % 256))
export OVS_{RUN,DB,LOG}DIR=/run/spinney PATH=$PATH:/usr/sbin:/sbin

number=0 settings=()
for port in "${@:3}"; do
    case $port in
    *=edge) kind=(other_config:rstp-port-admin-edge=true) ;;
    *=shared) kind=(other_config:rstp-admin-p2p-mac=0) ;;
    *) kind=(other_config:{rstp-admin-p2p-mac=1,rstp-port-auto-edge=false}) ;;
    esac
    port=${port%=*}
    ip link set "$port" nomaster
    settings+=(-- add-port "$BRIDGE" "$port"
        -- set Port "$port" other_config:rstp-port-num=$((number += 1)) "${kind[@]}")
done

# One Open vSwitch serves all the bridges of a namespace.
if [[ ! -e $OVS_RUNDIR/db.sock ]]; then
    ovsdb-tool create
    ovsdb-server --remote="punix:$OVS_RUNDIR/db.sock" --detach --pidfile -vsyslog:off -vconsole:err
    ovs-vsctl --no-wait --no-syslog init -- set Open_vSwitch . other_config:flow-limit=0
    ovs-vswitchd --disable-system --detach --pidfile -vsyslog:off -vconsole:err
fi
ovs-vsctl --no-syslog add-br "$BRIDGE" -- set Bridge "$BRIDGE" datapath_type=netdev \
    rstp_enable=true other_config:{rstp-address="$ADDRESS",rstp-transmit-hold-count=10} \
    "${settings[@]}"
ip link set "$BRIDGE" up
