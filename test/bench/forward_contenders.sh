# shellcheck shell=bash disable=SC2034,SC2154 # variables are shared with forward_measure.sh
# The contenders of the forwarding benchmark. Each has three functions. NAME_start has it forward
# $FRAMES, which come from $sources sources, to $ports ports. NAME_read sets `received` and `sent`
# to the totals that the devices have counted. NAME_stop leaves nothing running.

# The last core that we may use forwards, and the first does everything else.
cores=$(sed -n 's/^Cpus_allowed_list:\s*//p' /proc/self/status)
readonly CORE=${cores##*[-,]} OTHER_CORE=${cores%%[-,]*}
readonly FRAMES=/run/frames.pcap LOG=/run/log
readonly DEVICE_IN=net_pcap0,rx_pcap=$FRAMES,infinite_rx=1
readonly EAL=(--no-pci --in-memory --no-telemetry)

devices_out() {
    seq -f 'net_null%g,no-rx=1' "$ports"
}

# converse NAME COMMAND...: starts it with pipes to and from it, and sets NAME_pid, _in and _out.
converse() {
    local -n pid=$1_pid in=$1_in out=$1_out
    rm -f /run/in /run/out
    mkfifo /run/in /run/out
    "${@:2}" </run/in >/run/out 2>>"$LOG" &
    pid=$!
    exec {in}>/run/in {out}</run/out
}

# hang_up NAME: closes its input, and waits for it to end.
hang_up() {
    local -n pid=$1_pid in=$1_in out=$1_out
    exec {in}>&-
    cat <&"$out" >>"$LOG"
    exec {out}<&-
    wait "$pid"
}

# Spinney's fast path. It also owes every frame to its local interface, which is more than the others
# do and takes a second core. So it runs both ways: with the interface up, and with it down.

dpdk_local_start() {
    local devices
    mapfile -t devices < <(devices_out)
    converse router "$BUILD/test/bench/forward_router" dpdk "$sources" "$CORE" "$DEVICE_IN" "${devices[@]}"
}

dpdk_local_read() {
    echo >&"$router_in" && read -r -t 20 -u "$router_out" received sent delivered
}

dpdk_local_stop() {
    hang_up router
}

dpdk_start() {
    dpdk_local_start && dpdk_local_read && ip link set spn0 down
}

dpdk_read() {
    dpdk_local_read
}

dpdk_stop() {
    dpdk_local_stop
}

# dpdk-testpmd, which passes buffers from one port to another and never looks into them

# testpmd_to DEVICE
testpmd_to() {
    converse testpmd stdbuf -oL dpdk-testpmd "${EAL[@]}" -l "$OTHER_CORE,$CORE" \
        --vdev "$DEVICE_IN" --vdev "$1" -- --interactive --auto-start --forward-mode=io \
        --total-num-mbufs=8192 --no-flush-rx
}

testpmd_start() {
    testpmd_to "$(devices_out)"
}

testpmd_read() {
    local label count rest counts=()
    echo "show port stats all" >&"$testpmd_in"
    while ((${#counts[@]} < 4)); do
        read -r -t 20 -u "$testpmd_out" label count rest || return
        [[ $label != [RT]X-packets: ]] || counts+=("$count")
    done
    received=${counts[0]} sent=${counts[3]}
}

testpmd_stop() {
    echo quit >&"$testpmd_in"
    hang_up testpmd
}

# Open vSwitch, with one flow for each source and every flow in its fastest cache

export OVS_RUNDIR=/run/ovs OVS_DBDIR=/run/ovs OVS_LOGDIR=/run/ovs OVS_SYSCONFDIR=/run/ovs

# In hexadecimal, and longer than the shell's integers if need be.
core_mask() {
    local zeros
    printf -v zeros '%*s' $((CORE / 4)) ''
    echo "$((1 << CORE % 4))${zeros// /0}"
}

ovs_add_port() {
    ovs-vsctl --timeout=30 add-port br0 "p$1" -- \
        set Interface "p$1" type=dpdk ofport_request="$1" "options:dpdk-devargs=\"$2\""
}

ovs_flows() {
    local i actions
    actions=$(seq -s, -f 'output:%g' 2 $((ports + 1)))
    for ((i = 1; i <= sources; i++)); do
        echo "in_port=1,udp,nw_src=10.1.$((i / 256)).$((i % 256)),tp_dst=4789,actions=$actions"
    done
}

ovs_dpdk_start() {
    local device number=1
    mkdir "$OVS_RUNDIR" && ovsdb-tool create || return
    ovsdb-server --remote="punix:$OVS_RUNDIR/db.sock" 2>>"$LOG" &
    database_pid=$!
    ovs-vsctl --retry --timeout=30 --no-wait init -- set Open_vSwitch . \
        other_config:{dpdk-init=true,per-port-memory=true,emc-insert-inv-prob=1} \
        "other_config:pmd-cpu-mask=$(core_mask)" \
        "other_config:dpdk-extra=\"${EAL[*]} -l $OTHER_CORE\"" 2>>"$LOG" || return
    /usr/lib/openvswitch-switch-dpdk/ovs-vswitchd-dpdk --disable-system >>"$LOG" 2>&1 &
    switch_pid=$!
    ovs-vsctl --timeout=30 add-br br0 -- set Bridge br0 datapath_type=netdev fail_mode=secure || return
    for device in $(devices_out); do
        ovs_add_port $((++number)) "$device" || return
    done
    ovs_flows | ovs-ofctl add-flows br0 - && ovs_add_port 1 "$DEVICE_IN"
}

ovs_dpdk_read() {
    read -r received sent < <(ovs-ofctl --no-names dump-ports br0 | awk -F'[=,]' '
        /port +[0-9]+: rx/ { numbered = 1; received += $2 }
        /LOCAL/ { numbered = 0 }
        /tx pkts/ && numbered { sent += $2 }
        END { if (NR) printf "%.0f %.0f\n", received, sent }')
}

ovs_dpdk_stop() {
    kill "$switch_pid" "$database_pid"
    wait "$switch_pid" "$database_pid" || true
    rm -r "$OVS_RUNDIR"
    remove_links
}

# The kernel's forwarders. A veth does its receiving on the sender's core, so that one core pays
# for making the frames too: the same price under both.

add_links() {
    local i
    for ((i = 0; i <= ports; i++)); do
        ip link add "port$i" up type veth peer name "far$i" && ip link set "far$i" up || return
    done
}

remove_links() {
    ip -json link show | jq -r '.[].ifname | select(test("^(lo|far.*)$") | not)' |
        while read -r name; do ip link delete "$name" 2>/dev/null || true; done
}

generate() {
    testpmd_to net_af_packet0,iface=far0 && testpmd_read
}

read_links() {
    read -r received sent < <(awk '
        $1 == "port0:" { received = $3 }
        $1 ~ /^far[1-9]/ { sent += $3 }
        END { printf "%.0f %.0f\n", received, sent }' /proc/net/dev)
}

tc_start() {
    local names
    mapfile -t names < <(seq -f 'port%g' 0 "$ports")
    add_links && converse router "$BUILD/test/bench/forward_router" tc "$sources" "${names[@]}" &&
        dpdk_read && generate
}

tc_read() {
    read_links
}

tc_stop() {
    testpmd_stop
    hang_up router
    remove_links
}

linux_bridge_start() {
    local i
    add_links && ip link add br0 up type bridge mcast_snooping 0 || return
    for ((i = 0; i <= ports; i++)); do
        ip link set "port$i" master br0 || return
    done
    generate
}

linux_bridge_read() {
    read_links
}

linux_bridge_stop() {
    testpmd_stop
    remove_links
}
