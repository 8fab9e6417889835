#!/bin/bash
# Each thing that can keep a daemon from a PCI NIC is named, and the remedy that is named works.
# Not run with QUICK=1.
source test/vm/startup.bash

# Two functions of one slot, which share an IOMMU group and have no cable.
readonly TWIN=0000:00:06.0 OTHER_TWIN=0000:00:06.1 DISK_CONTROLLER=0000:00:1f.2
in_guest --cable virtio-net-pci \
    --qemu -device --qemu e1000,addr=6.0,multifunction=on,romfile= \
    --qemu -device --qemu e1000,addr=6.1,romfile=

health_says() {
    [[ $(ask 1 health) =~ $1 ]]
}

nic=$(nic_address 1a)
readonly EAST="east: {device: \"$nic\"}"
start_neighbour
configure 1 "$EAST"

echo "Huge pages"
expect_refusal 'need [0-9]+ MB of huge pages, and none are reserved'
least=$((($(grep -Po 'need \K\d+' "$scratch/said") + 1) / 2))
((2 * least <= 78)) || fail "the manual of 0.1.0 asked for 78 MB"
apply_remedy
ample=$(</proc/sys/vm/nr_hugepages)
sysctl -qw vm.nr_hugepages=$((least - 1))
expect_refusal "and only $((2 * least - 2)) MB are free; .*nr_hugepages=$ample "
apply_remedy

echo "A NIC that the kernel has, while vfio is not even loaded"
[[ ! -e /sys/module/vfio ]]
start_daemon
expect_waiting east "$nic \($(nic_interface 1a)\) is bound to the kernel's virtio-pci;"
expect_warning east
await health_says "missing .*$nic .* is bound to the kernel's"
apply_remedy
expect_pings

echo "Devices that a reload adds"
configure 1 "$EAST" 'absent: {device: "0000:7f:00.0"}' "disk: {device: \"$DISK_CONTROLLER\"}"
ask 1 reload
expect_waiting absent "there is no PCI device 0000:7f:00.0;"
expect_warning absent
expect_waiting disk "$DISK_CONTROLLER is not a NIC;"
configure 1 "$EAST"
ask 1 reload

echo "A NIC with no driver, which turns out to share its IOMMU group"
echo none >/sys/bus/pci/devices/$TWIN/driver_override # or it would go to e1000 with its twin
configure 1 "$EAST" "twin: {device: \"${TWIN#0000:}\"}"
ask 1 reload
expect_waiting twin "$TWIN is bound to no driver;"
expect_warning twin
driverctl --nosave set-override $OTHER_TWIN e1000
apply_remedy
expect_waiting twin "$TWIN shares its IOMMU group with $OTHER_TWIN, which the kernel's e1000 has;"
expect_warning twin
apply_remedy
await grep -q 'twin: . receive' "$scratch/r1.log"
# That the daemon holds the group for one twin does not keep it from the other.
configure 1 "$EAST" "twin: {device: \"${TWIN#0000:}\"}" "other: {device: \"$OTHER_TWIN\"}"
ask 1 reload
grep -q 'other: . receive' "$scratch/r1.log"
expect_pings
stop_daemon
configure 1 "$EAST"
sysctl -qw vm.nr_hugepages=$least # the rest shows that this is enough

echo "No device but the named ones is probed, and one that another process holds is waited for"
group=/dev/vfio/$(basename "$(readlink "/sys/bus/pci/devices/$nic/iommu_group")")
sleep infinity <>"$group" &
holder=$!
await fuser "$group"
start_daemon
expect_waiting east "$nic is held by another process; .* fuser -v $group\$"
expect_equal "the holder" "$holder" "$(fuser "$group" 2>/dev/null | xargs)"
kill "$holder"
expect_pings
expect_equal "open groups" "$group" "$(readlink "/proc/$daemon"/fd/* | grep '^/dev/vfio/[0-9]')"
stop_daemon

echo "Locked memory"
unlocked=(setpriv --bounding-set -ipc_lock)
ulimit -l 8192
expect_refusal 'need [0-9]+ MB of locked memory, and the limit is 8 MB' "${unlocked[@]}"
apply_remedy
start_daemon "${unlocked[@]}"
expect_pings
stop_daemon

echo "A node that may not be opened"
chown nobody "$group"
expect_refusal "$group may not be opened; run as root"
chown root "$group"

echo "No driver in DPDK"
drivers=(/usr/lib/*/dpdk/pmds-*/librte_net_virtio.so*)
mkdir "$scratch/drivers"
mv "${drivers[@]}" "$scratch/drivers"
start_daemon
expect_waiting east "no installed DPDK driver takes $nic;"
stop_daemon
mv "$scratch"/drivers/* "$(dirname "${drivers[0]}")" # the guest has no mirror to install it from

echo "UIO behind an IOMMU"
driverctl set-override "$nic" uio_pci_generic
start_daemon
expect_waiting east "$nic is bound to uio_pci_generic, whose transfers the IOMMU would block;"
apply_remedy
expect_pings
stop_daemon

echo "vfio-pci is not loaded"
for address in "$nic" $TWIN $OTHER_TWIN; do
    echo "$address" >/sys/bus/pci/drivers/vfio-pci/unbind
done
modprobe -r vfio-pci
start_daemon
expect_waiting east "$nic is meant for vfio-pci, which is not loaded;"
apply_remedy
expect_pings
stop_daemon
