/*
 * Whether this process is allowed what a device needs. The service is not, until it has its
 * drop-in. Waiting cannot mend that, so such failures are -EPERM.
 */
#pragma once

#include "dataplane/ethdev/pci.h"

/* Its node under /dev, the capabilities for physical addresses, and `megabytes` of locked memory.
 */
int permission_check_pci(const struct pci_address *address, uint32_t megabytes,
                         struct error *error);
/* Fails with -ENODEV while another process has the device's IOMMU group. */
int permission_check_group(const struct pci_address *address, struct error *error);
/* For net_af_xdp. */
int permission_check_xdp(struct error *error);
