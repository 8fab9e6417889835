#!/bin/bash
# What `spinney check` says of PCI devices that no emulator has, from a made-up sysfs. The guests of
# `make test-vm` have the rest.
source test/support/check.bash

readonly NIC=0x020000 DISK=0x010802 BRIDGE=0x060400 INTEL=0x8086 MELLANOX=0x15b3
apart=(unshare --mount)
"${apart[@]}" true 2>/dev/null || apart+=(--map-root-user)
"${apart[@]}" true 2>/dev/null || skip "neither root nor user namespaces"

# add_device ADDRESS CLASS VENDOR DRIVER GROUP
add_device() {
    local device=$scratch/devices/$1
    mkdir -p "$device" "$scratch/drivers/$4" "$scratch/groups/$5/devices"
    echo "$2" >"$device/class"
    echo "$3" >"$device/vendor"
    ln -s "$scratch/drivers/$4" "$device/driver"
    ln -s "$scratch/groups/$5" "$device/iommu_group"
    ln -s "$device" "$scratch/groups/$5/devices"
}

# expect_warning DEVICE PATTERN: an empty pattern stands for no warning.
expect_warning() {
    local said
    printf 'router-id: 10.0.0.1\n%s: {east: {device: "%s"}}\n' "${KEY-ports}" "$1" >"$scratch/spinney.yaml"
    # shellcheck disable=SC2016 # for the inner shell
    said=$("${apart[@]}" sh -c 'mount --bind "$0" /sys/bus/pci/devices && exec "$@"' \
        "$scratch/devices" "$BUILD/spinney" check --json "$scratch/spinney.yaml" |
        jq -r '.warnings[] | capture("^(access )?port east: (?<text>.*)").text')
    [[ $said =~ ^$2$ ]] || fail "for $1, expected '$2' but got '$said'"
}

add_device 0000:01:00.0 $NIC $MELLANOX mlx5_core 1
add_device 0000:02:00.0 $NIC $MELLANOX vfio-pci 2
add_device 0000:03:00.0 $NIC $INTEL vfio-pci 3
add_device 0000:00:03.0 $BRIDGE $INTEL pcieport 3
add_device 0000:04:00.0 $NIC $INTEL vfio-pci 4
add_device 0000:04:00.1 $DISK $INTEL nvme 4

expect_warning 0000:01:00.0 ''
expect_warning 0000:02:00.0 '0000:02:00.0 must stay with .* unset-override 0000:02:00.0'
expect_warning 0000:03:00.0 ''
KEY=access-ports expect_warning 0000:02:00.0 '0000:02:00.0 must stay with .*'
# Nobody is told to take a disk from the kernel.
expect_warning 0000:04:00.0 '.* group with 0000:04:00.1, .* nvme has; move the NIC[^:]*'
expect_warning 0000:04:00.1 '0000:04:00.1 is not a NIC; .*lspci -D'

for form in 0000:0a:1f.7 0A:1F.7 a:1f.7 pci:0:0a:1f.7 0000:0a:1f.7,key=value; do
    expect_warning $form 'there is no PCI device 0000:0a:1f.7; .*'
done
expect_warning 10000:0a:00.0 'there is no PCI device 10000:0a:00.0; .*'
for other in net_tap0 0a:00 0a:00. 0a:00.8 0a:00.0x 100:00.0 ../0a:00.0; do
    expect_warning $other ''
done
