#!/bin/bash
# boot.sh [OPTION]... COMMAND...: boots the distribution's kernel under QEMU, and runs the command
# there as root, in this folder and with this environment's settings for tests. Prints its output and
# exits with its status. The guest sees this machine's files, and its changes to them end with it.
#
#     --cable MODEL   A cable with an emulated NIC at each end. The guest has no other network.
#                     The NICs of the first are called 1a and 1b, and so on. No driver is loaded.
#     --qemu WORD     One more argument for QEMU.
#     --kernel WORD   One more parameter for the kernel.
#     --systemd       Boot systemd and udev, which loads drivers, and run the command after that.
#     --setup LINE    With --systemd: a line for the shell, run in this folder before systemd starts.
#     --disk FILE     With --systemd: keep the guest's changes there, for its next boot.
#
# $GUEST_LIMIT_S bounds the run. Any file that the command leaves in /run/host-job/kept is copied to
# the folder $GUEST_KEEP, if that is set.
set -euo pipefail

readonly PASSED_ON=(BUILD CI LONG QUICK CASES FORWARDERS PATIENCE CMOCKA_MESSAGE_OUTPUT)
readonly FIRST_SLOT=8 # of the root bus, for the NICs' root ports

if [[ $PWD == /@(run|dev)/* ]]; then
    echo "boot.sh: the guest has its own /run and /dev, so it would not see $PWD" >&2 && exit 2
fi

here=$(dirname "$0") image=$(realpath "${VM_IMAGE:-${BUILD:-build}/vm}")
job=$(mktemp -d) qemu='' cables=0 nics=0 threads=multi
trap '[[ -z $qemu ]] || kill "$qemu" 2>/dev/null; wait; rm -rf "$job"' EXIT

# vfio wants an IOMMU, which wants the split interrupt controller.
# shellcheck disable=SC2054 # the commas are QEMU's
machine=(
    -nodefaults -no-user-config -display none -no-reboot -serial "file:$job/console"
    -machine q35,kernel-irqchip=split -cpu Westmere -smp 2 -m 4G
    -device intel-iommu,intremap=on,aw-bits=48
    -kernel "$image/vmlinuz" -initrd "$image/initramfs"
    -virtfs local,path=/,mount_tag=root,security_model=none,readonly=on,multidevs=remap
    -virtfs "local,path=$job,mount_tag=job,security_model=none"
    # The guest pulls its own cables, through a serial port that leads to the monitor.
    -chardev "socket,id=monitor,path=$job/monitor,server=on,wait=off" -mon monitor,mode=control
    -chardev "socket,id=serial,path=$job/monitor"
    -device virtio-serial-pci -device virtserialport,chardev=serial,name=monitor
)
parameters=(console=ttyS0 quiet panic=-1 intel_iommu=on mitigations=off no_timer_check tsc=reliable)

# add_nic MODEL NAME: a root port of its own gives it an IOMMU group, and lets it be unplugged. The
# file nics has a line for each: its name, its PCI address, and how it is plugged in.
add_nic() {
    local nic
    printf -v nic '%s,id=nic%s,netdev=end%s,bus=slot%s,mac=52:54:00:00:00:%02x,romfile=' \
        "$1" "$2" "$2" "$2" $((++nics))
    [[ $1 != virtio* ]] || nic+=,disable-legacy=on,iommu_platform=on
    machine+=(
        -device "pcie-root-port,id=slot$2,chassis=$nics,addr=$(printf %x $((FIRST_SLOT + nics)))"
        -netdev "hubport,id=end$2,hubid=$cables" -device "$nic"
    )
    printf '%s 0000:%02x:00.0 %s\n' "$2" "$nics" "$nic" >>"$job/nics"
}

add_disk() {
    [[ -e $1 ]] || PATH=$PATH:/usr/sbin:/sbin mkfs.ext4 -q -E lazy_journal_init "$1" 1G >/dev/null
    machine+=(-drive "file=$1,format=raw,if=none,id=disk,cache=unsafe"
        -device "virtio-blk-pci,drive=disk,addr=$FIRST_SLOT")
}

while [[ ${1-} == --* ]]; do
    case $1 in
    --cable) add_nic "$2" "$((++cables))a" && add_nic "$2" "${cables}b" ;;
    --qemu) machine+=("$2") ;;
    --kernel) parameters+=("$2") ;;
    --systemd) cp "$here/init_systemd.sh" "$job" && shift && continue ;;
    --setup) echo "cd ${PWD@Q} && $2" >>"$job/setup.sh" ;;
    --disk) add_disk "$2" ;;
    *) echo "boot.sh: unknown option $1" >&2 && exit 2 ;;
    esac
    shift 2
done

# With a thread for each core, QEMU 7.2 misdirects one core's accesses to a device while another
# changes the map of the bus, as opening any NIC does. Rings are then set up wrongly, and stay dead.
((cables == 0)) || threads=single
machine+=(-accel "tcg,thread=$threads")

{
    for name in "${PASSED_ON[@]}"; do
        [[ ! -v $name ]] || echo "export $name=${!name@Q}"
    done
    echo "export IN_GUEST=1" # for the cases in C that need this kernel
    echo "cd ${PWD@Q} && exec ${*@Q}"
} >"$job/job.sh"
cp "$here/init.sh" "$job"
ln -s "$image" "$job/image"
mkdir "$job/kept"
touch "$job/output"

timeout --foreground --kill-after=5 "${GUEST_LIMIT_S:-900}" \
    qemu-system-x86_64 "${machine[@]}" -append "${parameters[*]}" </dev/null &>"$job/qemu" &
qemu=$!
tail --lines=+1 --follow --sleep-interval=0.2 --pid="$qemu" "$job/output" &
wait
qemu=

[[ -z ${GUEST_KEEP-} ]] || cp -r "$job/kept/." "$GUEST_KEEP"
status=$(cat "$job/status" 2>/dev/null) || echo "The guest crashed, or ran out of time." >&2
if [[ $status != 0 ]]; then
    tail --lines=40 "$job/console" >&2
    grep -v 'is not connected to host network' "$job/qemu" | uniq | tail >&2 || true
fi
exit "${status:-1}"
