#!/bin/bash
# Process 1 of the guest, once it has its root. It does the little that udev and an init system
# would, and runs the job that boot.sh left for it.
set -eu
export PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin HOME=/root
readonly JOB=/run/host-job

make_devices() {
    mkdir -p /dev/pts /dev/shm
    mount -t devpts devpts /dev/pts
    mount -t tmpfs shm /dev/shm
    ln -s /proc/self/fd /dev/fd
    ln -s fd/0 /dev/stdin
    ln -s fd/1 /dev/stdout
    ln -s fd/2 /dev/stderr
}

# DPDK loads every driver that is installed, which takes 20 s from the host's disk.
hide_unused_drivers() {
    find /usr/lib/*/dpdk/pmds-* -regextype egrep -name 'librte_*' ! -regex \
        '.*/librte_(bus_(pci|vdev)|mempool_ring|net_(af_packet|e1000|null|ring|tap|virtio|vmxnet3))\.so.*' \
        -delete
}

[[ $$ == 1 && -e $JOB/job.sh ]] || { echo "This runs only in a guest." >&2 && exit 1; }
make_devices
mkdir -p /lib/modules
mount --bind "$(readlink "$JOB/image")/modules" /lib/modules
hide_unused_drivers
[[ ! -e $JOB/init_systemd.sh ]] || exec bash "$JOB/init_systemd.sh"
modprobe tun
ip link set lo up
echo guest >/proc/sys/kernel/hostname

status=0
bash "$JOB/job.sh" </dev/null >>"$JOB/output" 2>&1 || status=$?
echo "$status" >"$JOB/status"
# A reset ends QEMU. An orderly power-off would hang on a device that is half unplugged.
echo b >/proc/sysrq-trigger
