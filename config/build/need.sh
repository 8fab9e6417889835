#!/bin/sh
# need.sh GROUP...: installs what apt can of each GROUP.packages. Then, on any distribution, it fails
# with a list of all that is still missing of each GROUP.libraries, whose lines are a name for
# pkg-config and the oldest version that will do.
set -eu

here=$(dirname "$0")

has() {
    command -v "$1" >/dev/null
}

# listed SUFFIX GROUP...
listed() {
    suffix=$1
    shift
    for group; do
        [ ! -e "$here/$group.$suffix" ] || cat "$here/$group.$suffix"
    done | sed '/^#/d; /^$/d' | sort -u
}

as_root() {
    if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

# One name that a derivative of Debian lacks would keep apt from installing any.
install_known() {
    as_root apt-get update -qq || true # one source that is out of reach need not matter
    known=$(apt-cache pkgnames | grep -xF "$missing") || return 1
    # shellcheck disable=SC2086 # one word per package
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $known
}

# The benchmarks run private copies of these, and want no service left behind by a new package.
disable_new_services() {
    [ -d /run/systemd/system ] || return 0
    for service in openvswitch-switch dpdk; do
        if ! echo "$before" | grep -qxF "$service" && systemctl is-enabled --quiet "$service"; then
            as_root systemctl disable --now "$service"
        fi
    done 2>/dev/null
}

installed_packages() {
    dpkg-query -W -f '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p'
}

missing_packages() {
    listed packages "$@" | grep -vxF "$(installed_packages)"
}

# A package that stays missing is no error, since what it holds may have been installed by hand.
install_packages() {
    missing=$(missing_packages "$@") || return 0
    if [ "$(id -u)" -ne 0 ] && ! has sudo; then
        echo "Cannot install without root. As root, run: apt-get install $(echo "$missing" | xargs)"
        return
    fi
    echo "Installing missing packages: $(echo "$missing" | xargs)"
    before=$(installed_packages)
    install_known || true
    disable_new_services
    missing=$(missing_packages "$@") || return 0
    echo "Going on without what apt could not install: $(echo "$missing" | xargs)"
}

missing_libraries() {
    has pkg-config || echo "pkg-config, without which none of the libraries can be found"
    listed libraries "$@" | while read -r name version; do
        if ! found=$(pkg-config --modversion "$name" 2>/dev/null); then
            echo "$name >= $version"
        elif ! pkg-config --atleast-version="$version" "$name"; then
            echo "$name >= $version (found $found)"
        elif ! cause=$(pkg-config --cflags "$name" 2>&1); then
            echo "what $name requires: $(echo "$cause" | tail -n 1)"
        fi
    done
}

# preprocesses LINE...
preprocesses() {
    # shellcheck disable=SC2086 # each may be several words
    printf '%s\n' "$@" | ${CC:-cc} ${CPPFLAGS-} -E - >/dev/null 2>&1
}

# This asks for the newest name that the sources use, because distributions backport to old versions.
missing_headers() {
    if ! preprocesses '#include <stdio.h>'; then
        echo "a C compiler with the C library's headers (tried ${CC:-cc})"
    elif ! preprocesses '#include <linux/netlink.h>' '#ifndef NLM_F_BULK' '#error' '#endif'; then
        echo "the headers of Linux >= 5.19, whichever kernel runs (CPPFLAGS='-isystem FOLDER' names others)"
    fi
}

exec >&2
if has dpkg-query && has apt-get; then
    install_packages "$@"
fi

[ -n "$(listed libraries "$@")" ] || exit 0
lacking=$(missing_libraries "$@" && missing_headers)
[ -n "$lacking" ] || exit 0
echo "Cannot build without these. Libraries have their pkg-config names, and need their headers too."
echo "$lacking" | sed 's/^/    /'
exit 1
