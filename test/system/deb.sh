#!/bin/bash
# Builds the Debian packages from a fresh clone, installs them on this machine, runs a drill from
# outside the checkout, and purges them again.
source test/support/check.bash

readonly PACKAGES=(spinney spinney-lab libspinney-dev libspinney1)

# The packages' scripts get a network namespace of their own, and so cannot touch a real port.
apart() {
    unshare --net "$@"
}

purge() {
    apart dpkg --purge "${PACKAGES[@]}" >/dev/null 2>&1
}

((EUID == 0)) || fail "This installs packages, so it needs root."
[[ -z $(dpkg-query -W "${PACKAGES[@]}" 2>/dev/null) ]] || fail "Spinney is installed here already."
at_exit purge

git clone --quiet . "$scratch/clone"
env -u MAKEFLAGS make -C "$scratch/clone" deb >/dev/null
cd "$scratch"
mv clone/build/*.deb .
rm -rf clone

if dpkg-deb --field spinney_*.deb Depends | grep -e cgraph -e expat; then
    fail "Routers would need the lab's libraries."
fi
apart dpkg --install ./*.deb
[[ $(systemctl is-enabled spinney.service) == disabled ]] || fail "Installing enabled the service."
spinney-lab drill /usr/share/spinney/drills/demo.yaml
# shellcheck disable=SC2046 # one word for each flag
cc -o embed /usr/share/spinney/examples/embed.c $(pkg-config --cflags --libs spinney)
./embed

apart dpkg --purge "${PACKAGES[@]}"
[[ ! -e /usr/sbin/spinneyd && ! -e /usr/share/spinney ]] || fail "Purging left files behind."
echo "The packages work."
