# shellcheck shell=bash
# For tests that run in a guest. Source it after check.bash or lab.bash. Such a test begins on the
# host, and starts itself again in the guest:
#
#     in_guest --cable e1000
#     bind_nics vfio-pci 1a 1b
#     set_cable 1 down

readonly JOB=/run/host-job

monitor= # its descriptor, once it is open

is_guest() {
    [[ -e $JOB/job.sh ]]
}

# is_quick: whether this is the part of `make test-vm` that every change must pass.
is_quick() {
    [[ -n ${QUICK-} ]]
}

step() {
    echo "$SECONDS s: $*"
}

# in_guest [OPTION OF boot.sh]...: on the host, runs the whole test in a guest, and exits as that does.
in_guest() {
    is_guest && return
    test/vm/boot.sh "$@" "$0" || exit
    exit
}

# ask NUMBER ARGUMENT...: runs `spinney` for a router that the test has started by hand.
# shellcheck disable=SC2154 # check.bash sets it
ask() {
    "$BUILD/spinney" --socket "$scratch/r$1.sock" "${@:2}"
}

# monitor JSON: has QEMU carry out a command of its machine protocol.
monitor() {
    local reply
    if [[ -z $monitor ]]; then
        exec {monitor}<>"/dev/$(grep -lx monitor /sys/class/virtio-ports/*/name | cut -d/ -f5)"
        monitor '{"execute": "qmp_capabilities"}'
    fi
    echo "$1" >&"$monitor"
    while read -r -t 60 reply <&"$monitor"; do
        [[ $reply != '{"return"'* ]] || return 0
        [[ $reply != '{"error"'* ]] || break
    done
    fail "QEMU answered $1 with: $reply"
}

# nic_field NIC NUMBER: of its line in the list that boot.sh wrote.
nic_field() {
    local fields
    while read -ra fields; do
        [[ ${fields[0]} != "$1" ]] || echo "${fields[$2]}"
    done <"$JOB/nics"
}

# nic_address NIC: on the PCI bus.
nic_address() {
    nic_field "$1" 1
}

# nic_interface NIC: its name, while the kernel drives it in this namespace.
nic_interface() {
    basename "$(find "/sys/bus/pci/devices/$(nic_address "$1")/" -path '*/net/*' -prune)"
}

# bind_nics DRIVER NIC...: the driver is vfio-pci, or one of the kernel's own, such as e1000e.
bind_nics() {
    local nic address device
    modprobe "$1"
    for nic in "${@:2}"; do
        address=$(nic_address "$nic") device=/sys/bus/pci/devices/$address
        echo "$1" >"$device/driver_override"
        [[ ! -e $device/driver ]] || echo "$address" >"$device/driver/unbind"
        echo "$address" >/sys/bus/pci/drivers_probe
    done
}

# set_cable NUMBER up|down: the NICs at both ends have a link, or lose it.
set_cable() {
    local end up=false
    [[ $2 == down ]] || up=true
    for end in a b; do
        monitor "{\"execute\": \"set_link\", \"arguments\": {\"name\": \"nic$1$end\", \"up\": $up}}"
    done
}

# unplug NIC: asks the guest to let go of it. It leaves the bus once its driver has.
unplug() {
    monitor "{\"execute\": \"device_del\", \"arguments\": {\"id\": \"nic$1\"}}"
}

is_plugged() {
    [[ -e /sys/bus/pci/devices/$(nic_address "$1") ]]
}

is_unplugged() {
    ! is_plugged "$1"
}

# plug NIC: it comes back with no driver.
plug() {
    monitor "{\"execute\": \"human-monitor-command\",
              \"arguments\": {\"command-line\": \"device_add $(nic_field "$1" 2)\"}}"
    await is_plugged "$1"
}
