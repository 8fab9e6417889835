/*
 * Finds the settings of this machine that lose frames, and that are not Spinney's to change.
 * docs/troubleshooting.md lists them. Nothing here uses DPDK, so `spinney check` can link it.
 */
#pragma once

#include "dataplane/base/types.h"
#include "dataplane/host/warnings.h"

struct host_findings {
    struct host_warnings warnings; /* the gravest first */
    bool saw_firewall;             /* which takes CAP_NET_ADMIN; the rest takes no privilege */
};

/* It changes nothing, and works with or without a daemon. It may wait for the kernel's locks. */
int host_inspect(const struct dataplane_settings *settings, struct host_findings *findings,
                 struct error *error);
