/*
 * What sysfs says of a PCI device, and what the operator must do before DPDK can drive it. DPDK's
 * own errors name neither. Nothing here uses DPDK or needs privilege, so `spinney check` links it.
 */
#pragma once

#include "dataplane/base/sysfs.h"
#include "lib/base/error.h"

#define PCI_DEVICES "/sys/bus/pci/devices"

/* In the form by which sysfs and DPDK know the device. */
struct pci_address {
    char text[sizeof("ffffffff:ff:ff.f")];
};

/* How a process gets at the device, which follows from the kernel driver that has it. */
enum pci_binding {
    PCI_UNUSABLE, /* absent, unbound, or the kernel's own */
    PCI_VFIO,
    PCI_UIO,
    PCI_BIFURCATED, /* DPDK works through the NIC's usual driver, as with mlx5 */
};

/* Whether a device string, such as "03:00.0" or "pci:0000:03:00.0,key=value", names one. */
bool pci_parse(const char *device, struct pci_address *address);
enum pci_binding pci_binding(const struct pci_address *address);
/* Whether the device must be given physical addresses, since no IOMMU translates for it. */
bool pci_is_untranslated(const struct pci_address *address);
/* Fails with -ENODEV, the cause and the remedy, unless it is there and fit to be probed. */
int pci_check(const struct pci_address *address, struct error *error);
