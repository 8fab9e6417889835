# shellcheck shell=dash
# The guest's first program, under BusyBox. It makes a root of the host's, which is read-only, and a
# tmpfs or a disk above it that takes the changes. A chroot would not do: the kernel refuses user
# namespaces there.
set -e
/busybox mkdir -p /bin /host /changes /root /dev
/busybox --install -s /bin

for module in /modules/*.ko; do
    insmod "$module"
done

NINE_P=trans=virtio,version=9p2000.L,msize=512000
mount -t 9p -o "$NINE_P,ro,cache=loose" root /host
mount -t devtmpfs devtmpfs /dev
if [ -b /dev/vda ]; then
    mount -t ext4 /dev/vda /changes
else
    mount -t tmpfs changes /changes
fi
mkdir -p /changes/upper /changes/work
chmod 755 /changes/upper
mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work root /root

mount -t proc proc /root/proc
mount -t sysfs sysfs /root/sys
mount -t devtmpfs devtmpfs /root/dev
mount -t tmpfs -o mode=755 run /root/run
mkdir /root/run/host-job
mount -t 9p -o "$NINE_P" job /root/run/host-job
exec switch_root /root /bin/bash /run/host-job/init.sh
