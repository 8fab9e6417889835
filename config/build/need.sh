#!/bin/sh
# need.sh GROUP...: installs whichever Debian packages of GROUP.packages are missing. Without dpkg it
# does nothing, and the compiler will say what is absent.
set -eu

command -v dpkg-query >/dev/null || exit 0
here=$(dirname "$0")
installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p')
missing=$(for group; do cat "$here/$group.packages"; done |
    sed '/^#/d; /^$/d' | sort -u | grep -vxF "$installed" | xargs)
[ -n "$missing" ] || exit 0

as_root() {
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        echo "Cannot install without root. As root, run: apt-get install $missing" >&2
        exit 1
    fi
}

echo "Installing missing packages: $missing" >&2
as_root apt-get update -qq >&2
# shellcheck disable=SC2086 # one word per package
as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends $missing >&2

# The benchmarks run private copies of these, and want no service left behind by a new package.
[ -d /run/systemd/system ] || exit 0
for service in openvswitch-switch dpdk; do
    if ! echo "$installed" | grep -qxF "$service" && systemctl is-enabled --quiet "$service"; then
        as_root systemctl disable --now "$service" >&2
    fi
done 2>/dev/null
