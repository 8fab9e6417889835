#!/bin/bash
# A machine with no IOMMU, as most VMs are: the daemon says so, and the way round that it names works.
# Not run with QUICK=1.
source test/vm/startup.bash
in_guest --cable virtio-net-pci --kernel intel_iommu=off

nic=$(nic_address 1a)
start_neighbour
configure 1 "east: {device: \"$nic\"}"
sysctl -qw vm.nr_hugepages=64

start_daemon
expect_waiting east "$nic .* has no IOMMU;"
expect_warning east
apply_remedy
expect_pings
stop_daemon

expect_refusal 'CAP_SYS_ADMIN is needed; grant it' \
    setpriv --bounding-set -sys_admin
