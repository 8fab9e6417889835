#!/bin/bash
# docs/two-vms.md, as typed. Step 1 is run here, in a network namespace, and the rest in two guests.
# Not run with QUICK=1.
source test/support/check.bash
source test/vm/guest.bash
source test/vm/package.bash

readonly PAGE=docs/two-vms.md SHARED_FOLDER=/run/guide

# blocks LANGUAGE FIRST-STEP LAST-STEP: what the page has to type there. From step 2 on each block is
# followed by `meet`, as the reader types it on both VMs before the next.
blocks() {
    awk -v fence="\`\`\`$1" -v first="$2" -v last="$3" '
        /^## / { step = $2 + 0 }
        $0 == "```" { if (inside && step > 1) print "meet", NR, pings + 0; inside = pings = 0 }
        inside { print; pings += /^ping / }
        $0 == fence && step >= first && step <= last { inside = 1 }' $PAGE
}

# In a guest

# meet LINE PINGS: waits until the other guest has got as far. Where the page pings, so do large frames.
meet() {
    (($2 == 0)) || ping -c 1 -W 30 -M 'do' -s 1422 "192.0.2.$((3 - vm))" >/dev/null
    touch "$SHARED_FOLDER/met-$1-$vm"
    PATIENCE=600 await test -e "$SHARED_FOLDER/met-$1-$((3 - vm))" -o -e $SHARED_FOLDER/failed
    [[ ! -e $SHARED_FOLDER/failed ]] || fail "the other guest failed"
}

# shellcheck disable=SC2317 # the page calls it
update-grub() {
    local GRUB_CMDLINE_LINUX=
    # shellcheck source=/dev/null
    source /etc/default/grub.d/iommu.cfg
    echo "$GRUB_CMDLINE_LINUX" >"$SHARED_FOLDER/parameters-$vm"
}

show_logs() {
    (($1 != 0)) || return 0
    touch $SHARED_FOLDER/failed
    journalctl --no-pager --boot --unit spinney --unit systemd-networkd --lines 30
}

# type_part VM BOOT: types what lies between two of the page's reboots. The guest reboots after it.
type_part() {
    vm=$1
    at_exit show_logs
    mkdir $SHARED_FOLDER
    mount -t 9p -o trans=virtio,version=9p2000.L guide $SHARED_FOLDER
    blocks sh 2 9 | sed "s/^N=1\$/N=$vm/" |
        awk -v part="$2" '$0 == "reboot" { boots++; next } boots + 1 == part' >"$scratch/part"
    grep -q '^ping' "$scratch/part"
    # With no mirror, apt's lists are of no use, and reading them takes the emulator a minute.
    rm -rf /var/lib/apt/lists/* /var/cache/apt/*.bin
    cd $SHARED_FOLDER
    set -v
    # shellcheck source=/dev/null
    source "$scratch/part"
    set +v
    if (($2 == 3)); then
        [[ -e /sys/bus/pci/drivers/vfio-pci/0000:01:00.0 && -e /sys/class/net/spn0/tun_flags ]]
        expect_equal "failed starts" 0 "$(systemctl show --value --property NRestarts spinney)"
    fi
}

# On the hypervisor

# boot VM BOOT
boot() {
    local word options=(--systemd --disk "$scratch/disk-$1" --kernel intel_iommu=off)
    for word in $(blocks text 1 1 | sed "s/\$N/$1/g") -global virtio-net-pci.romfile= \
        -smp 1 -m 1G \
        -virtfs "local,path=$scratch/shared,mount_tag=guide,security_model=none"; do
        options+=(--qemu "$word")
    done
    for word in $(<"$scratch/shared/parameters-$1"); do
        options+=(--kernel "$word")
    done
    test/vm/boot.sh "${options[@]}" "$0" "$1" "$2" 2>&1 | sed -u "s/^/vm$1: /"
}

if is_guest; then
    type_part "$@"
    exit
fi
if [[ ${1-} != --apart ]]; then
    unshare --net "$0" --apart
    exit
fi

mkdir "$scratch/shared"
touch "$scratch"/shared/parameters-{1,2}
cp "$(build_package)" "$scratch/shared"
eval "$(blocks sh 1 1)"
expect_equal "reboots" 2 "$(blocks sh 2 9 | grep -cx reboot)"
for part in 1 2 3; do
    boot 1 $part &
    status=0
    boot 2 $part || status=$?
    wait $!
    ((status == 0))
done
