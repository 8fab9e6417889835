#!/bin/bash
# bootstrap.sh ROOT: makes a minimal Debian 13 in that folder, from the mirror that this machine's apt
# uses. The targets that run there install whatever else they need, as on any new machine.
set -euo pipefail

readonly SUITE=trixie
root=$1

# mirror LABEL: where apt gets the archive that has that label.
mirror() {
    # shellcheck disable=SC2016 # apt fills it in
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' "Label: $1" | sed -n 1p
}

sources() {
    local security
    security=$(mirror Debian-Security)
    echo "deb $(mirror Debian) $SUITE main"
    [[ -z $security ]] || echo "deb $security $SUITE-security main"
}

((EUID == 0)) || { echo "Making a root of Debian 13 needs root." >&2 && exit 1; }
[[ -n $(mirror Debian) ]] || apt-get update -qq
[[ -n $(mirror Debian) ]] || { echo "This machine's apt knows no mirror of Debian." >&2 && exit 1; }

rm -rf --one-file-system "$root.new"
mkdir -p "$(dirname "$root")"
# mmdebstrap mounts /dev, /proc and /sys in the root. In a namespace they cannot outlive it, even if
# it is killed.
sources | unshare --mount --propagation private \
    mmdebstrap --quiet --mode=root --variant=minbase --include=make,ca-certificates \
    --aptopt="$(apt-config dump Acquire::{http,https,Check-Date,Check-Valid-Until})" \
    --dpkgopt=force-unsafe-io "$SUITE" "$root.new" -

# No package may start a service.
printf '#!/bin/sh\nexit 101\n' >"$root.new/usr/sbin/policy-rc.d"
chmod +x "$root.new/usr/sbin/policy-rc.d"
mv --no-target-directory "$root.new" "$root"
