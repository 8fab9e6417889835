#!/bin/bash
# image.sh FOLDER: fetches the distribution's kernel, without installing it, and leaves in the folder
# what boot.sh needs: vmlinuz, modules/VERSION and initramfs.
set -euo pipefail

readonly BOOT_MODULES=(virtio_pci virtio_console 9pnet_virtio 9p overlay virtio_blk crc32c_generic ext4)

image=$(realpath -m "$1") init=$(realpath "$(dirname "$0")/initramfs.sh")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

download() {
    local kernel
    kernel=$(apt-cache depends linux-image-amd64 | awk '$1 == "Depends:" {print $2; exit}') &&
        [[ -n $kernel ]] && apt-get download -qq -o APT::Sandbox::User=root "$kernel" busybox-static
}

# The lists of packages may be absent, or name a kernel that has since been replaced.
download 2>/dev/null || { apt-get update -qq && download; }
mkdir -p root/usr/{bin,lib}
ln -s usr/bin usr/lib root
for package in ./*.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C root
done
version=$(ls root/lib/modules)
PATH=$PATH:/usr/sbin:/sbin
depmod --basedir root "$version"

# The modules are numbered in the order in which they must be loaded.
mkdir -p initramfs/modules
cp root/bin/busybox initramfs
{ echo '#!/busybox sh' && cat "$init"; } >initramfs/init
chmod +x initramfs/init
number=10
modprobe --config /dev/null --dirname "$work/root" --set-version "$version" --show-depends \
    --all "${BOOT_MODULES[@]}" | awk '$1 == "insmod" && !seen[$2]++ {print $2}' |
    while read -r module; do
        number=$((number + 1))
        xz --decompress --force --stdout "$module" >"initramfs/modules/$number.ko"
    done

rm -rf "$image"/{vmlinuz,modules,initramfs}
mkdir -p "$image"
mv "root/boot/vmlinuz-$version" "$image/vmlinuz"
mv root/usr/lib/modules "$image/modules"
(cd initramfs && find . | cpio --quiet --create --format newc) >"$work/archive"
mv "$work/archive" "$image/initramfs"
