#!/bin/bash
# enter.sh ROOT COMMAND...: copies this tree into a root that bootstrap.sh made, and runs the command
# at the top of the copy. What it builds there is kept for the next time.
#
# Nothing of this machine is bound into the root, and its mounts exist only in the command's own
# namespace. So removing the root, even during a run, removes nothing else.
set -euo pipefail

readonly TREE=/src/spinney SHARED=../shared/topologies
readonly DEVICES=(null zero full random urandom tty net/tun)

# A file that changed gets the time of the copy, so that make sees it as newer than what was built.
copy() {
    rsync --recursive --links --perms --checksum --delete --mkpath "$@"
}

copy_tree() {
    local tree=$root$TREE
    copy --exclude={/.git,/build,"/$(realpath --relative-to=. "$root")"} ./ "$tree"
    [[ ! -d $SHARED ]] || copy "$SHARED/" "$tree/$SHARED"
    cp --dereference --remove-destination /etc/{hosts,resolv.conf} "$root/etc"

    # The last release is built from the history.
    [[ -e .git ]] || return 0
    git -c init.defaultBranch=main init --quiet "$tree"
    git -C "$tree" fetch --quiet --update-shallow "$PWD" HEAD
    git -C "$tree" reset --quiet FETCH_HEAD
}

make_devices() {
    local device
    mount -t tmpfs -o mode=755 dev dev
    mkdir dev/{net,pts,shm}
    for device in "${DEVICES[@]}"; do
        [[ ! -e /dev/$device ]] || cp --archive "/dev/$device" "dev/$device"
    done
    mount -t devpts -o ptmxmode=666 devpts dev/pts
    mount -t tmpfs shm dev/shm
    ln -s pts/ptmx /proc/self/fd dev
    ln -s fd/0 dev/stdin
    ln -s fd/1 dev/stdout
    ln -s fd/2 dev/stderr
}

# A chroot would not do: the kernel refuses user namespaces there, and the lab needs them.
change_root() {
    mount --bind "$root" "$root"
    cd "$root"
    make_devices
    mount -t proc proc proc
    mount -t sysfs sysfs sys
    mount -t tmpfs -o mode=755 run run
    pivot_root . mnt
    hash -r
    umount --lazy /mnt
}

((EUID == 0)) || { echo "Entering a root of Debian 13 needs root." >&2 && exit 1; }
[[ $# -ge 2 && -d $1/usr ]] || { echo "Usage: $0 ROOT COMMAND..." >&2 && exit 2; }
root=$(realpath "$1")
export PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin

if [[ ! -v SPINNEY_UNSHARED || $$ != 1 ]]; then
    copy_tree
    SPINNEY_UNSHARED=1 exec unshare --mount --propagation private --pid --kill-child "$0" "$@"
fi

change_root
cd "$TREE"
# The other settings for make and the tests carry over. These name things of this machine.
unset SPINNEY_UNSHARED MAKEFLAGS MAKELEVEL BUILD CC VM_IMAGE TMPDIR XDG_RUNTIME_DIR LC_ALL
export HOME=/root LANG=C.UTF-8
# The shell stays, as process 1, to reap orphans. Whatever still runs ends with it.
"${@:2}"
