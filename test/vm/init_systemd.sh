#!/bin/bash
# The rest of process 1 under `boot.sh --systemd`. It makes the host's files look like a new machine's,
# and hands over to systemd, which runs the job once the boot is complete.
set -eu
readonly JOB=/run/host-job UNITS=/etc/systemd/system

# Nothing that the host has enabled or configured may start here. With a disk, this is done only once.
forget_host() {
    rm -rf "${UNITS:?}"/* /etc/rc?.d/* /etc/{systemd/network,sysctl.d,modules-load.d}/* \
        /etc/{spinney,driverctl.d,fstab,crypttab} /var/log/journal /.dockerenv /usr/sbin/policy-rc.d \
        /etc/{netplan,udev/rules.d}/* /etc/cloud
    # With no id, systemd would take this for a first boot, and enable all that is installed.
    tr -d - </proc/sys/kernel/random/uuid >/etc/machine-id
    echo guest >/etc/hostname

    # The tree may be under /tmp. The rest only takes time.
    mkdir -p /etc/tmpfiles.d
    rm -f /var/lib/man-db/auto-update /etc/apt/apt.conf.d/*
    ln -sf /dev/null /etc/tmpfiles.d/tmp.conf
    for unit in tmp.mount getty.target timers.target ldconfig.service \
        systemd-{binfmt,hwdb-update,journal-catalog-update,logind,sysusers}.service; do
        ln -s /dev/null "$UNITS/$unit"
    done
    touch /etc/is-guest
}

# The reboot is an orderly one, so that services stop and the disk is written. It ends QEMU.
add_job() {
    mkdir -p /run/systemd/system
    cat >/run/systemd/system/job.service <<END
[Unit]
Requires=multi-user.target
After=multi-user.target
SuccessAction=reboot
FailureAction=reboot

[Service]
Environment=HOME=/root
IgnoreSIGPIPE=no
TimeoutStopSec=5
ExecStart=/bin/bash -c 'bash $JOB/job.sh >>$JOB/output 2>&1; echo \$\$? >$JOB/status'
END
}

[[ $$ == 1 ]] || { echo "This runs only in a guest." >&2 && exit 1; }
[[ -e /etc/is-guest ]] || forget_host
[[ ! -e $JOB/setup.sh ]] || bash -e "$JOB/setup.sh" >>"$JOB/output" 2>&1
add_job
exec /lib/systemd/systemd --unit=job.service
