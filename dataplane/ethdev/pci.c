#include "dataplane/ethdev/pci.h"

#include <ctype.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define UNSAFE_MODE "/sys/module/vfio/parameters/enable_unsafe_noiommu_mode"

enum {
    VENDOR_MELLANOX = 0x15b3,
    CLASS_NETWORK = 0x02,
    CLASS_BRIDGE = 0x06,
};

/* Reads a number in hexadecimal, and the character after it, which must be `separator`. */
static bool take_field(const char **text, uint32_t most, char separator, uint32_t *field)
{
    char *end;
    const unsigned long long number = strtoull(*text, &end, 16);

    if (!isxdigit((unsigned char)**text) || number > most ||
        (*end != separator && (*end || separator != ',')))
        return false;
    *field = (uint32_t)number;
    *text = end + 1;
    return true;
}

static bool take_slot(const char *text, uint32_t domain, struct pci_address *address)
{
    uint32_t bus, slot, function;

    if (!take_field(&text, UINT8_MAX, ':', &bus) || !take_field(&text, UINT8_MAX, '.', &slot) ||
        !take_field(&text, 7, ',', &function))
        return false;
    snprintf(address->text, sizeof(address->text), "%04x:%02x:%02x.%x", domain, (uint8_t)bus,
             (uint8_t)slot, function & 7);
    return true;
}

bool pci_parse(const char *device, struct pci_address *address)
{
    static const char bus[] = "pci:";
    uint32_t domain;

    if (strncmp(device, bus, strlen(bus)) == 0)
        device += strlen(bus);
    return take_slot(device, 0, address) ||
           (take_field(&device, UINT32_MAX, ':', &domain) && take_slot(device, domain, address));
}

static struct sysfs_word driver_of(const char *address)
{
    return sysfs_name(PCI_DEVICES "/%s/driver", address);
}

static bool is_of_class(const char *address, uint8_t class)
{
    return sysfs_number(PCI_DEVICES "/%s/class", address) >> 16 == class;
}

enum pci_binding pci_binding(const struct pci_address *address)
{
    static const struct {
        const char *driver;
        enum pci_binding binding;
    } drivers[] = {
        {"vfio-pci", PCI_VFIO},        {"uio_pci_generic", PCI_UIO},  {"igb_uio", PCI_UIO},
        {"mlx4_core", PCI_BIFURCATED}, {"mlx5_core", PCI_BIFURCATED}, {"mana", PCI_BIFURCATED},
    };
    const struct sysfs_word driver = driver_of(address->text);

    for (size_t i = 0; i < COUNT_OF(drivers); i++)
        if (strcmp(driver.text, drivers[i].driver) == 0)
            return drivers[i].binding;
    return PCI_UNUSABLE;
}

static bool vfio_is_unsafe(void)
{
    return *sysfs_read(UNSAFE_MODE).text == 'Y';
}

/* In that mode DPDK trusts no IOMMU, even where there is one. */
bool pci_is_untranslated(const struct pci_address *address)
{
    const enum pci_binding binding = pci_binding(address);

    return binding == PCI_UIO || (binding != PCI_BIFURCATED && vfio_is_unsafe());
}

/* Whether that member of an IOMMU group keeps vfio from the others. */
static bool blocks_group(const char *address)
{
    const struct sysfs_word driver = driver_of(address);

    return *driver.text && !strstr(driver.text, "vfio") && strcmp(driver.text, "pci-stub") != 0 &&
           !is_of_class(address, CLASS_BRIDGE);
}

static int check_group(const char *address, struct error *error)
{
    struct sysfs_word blocker = {""};
    char pattern[PATH_MAX];
    glob_t members;

    snprintf(pattern, sizeof(pattern), PCI_DEVICES "/%s/iommu_group/devices/*", address);
    if (glob(pattern, 0, NULL, &members) == 0)
        for (size_t i = 0; !*blocker.text && i < members.gl_pathc; i++)
            if (blocks_group(basename(members.gl_pathv[i])))
                blocker = sysfs_name("%s", members.gl_pathv[i]);
    globfree(&members);
    if (!*blocker.text)
        return 0;
    if (!is_of_class(blocker.text, CLASS_NETWORK))
        return FAIL(error, ENODEV,
                    "%s shares its IOMMU group with %s, which the kernel's %s has; move the NIC to "
                    "a slot with a group of its own",
                    address, blocker.text, driver_of(blocker.text).text);
    return FAIL(error, ENODEV,
                "%s shares its IOMMU group with %s, which the kernel's %s has; move it to another "
                "slot, or if the kernel can spare that NIC too, run: driverctl set-override %s "
                "vfio-pci",
                address, blocker.text, driver_of(blocker.text).text, blocker.text);
}

/* Such as " (eth1)", so that nobody gives away the NIC by which they are logged in. */
static struct sysfs_word interface_clause(const char *address)
{
    struct sysfs_word name = sysfs_name(PCI_DEVICES "/%s/net/*", address), clause = {""};

    if (!*name.text)
        name = sysfs_name(PCI_DEVICES "/%s/virtio*/net/*", address);
    if (*name.text)
        snprintf(clause.text, sizeof(clause.text), " (%.32s)", name.text);
    return clause;
}

static int explain_unbound(const char *address, struct error *error)
{
    const struct sysfs_word driver = driver_of(address);
    const struct sysfs_word override = sysfs_read(PCI_DEVICES "/%s/driver_override", address);

    if (!*sysfs_name(PCI_DEVICES "/%s", address).text)
        return FAIL(error, ENODEV,
                    "there is no PCI device %s; plug it in, or find its address with: lspci -D",
                    address);
    if (!is_of_class(address, CLASS_NETWORK))
        return FAIL(error, ENODEV, "%s is not a NIC; find the right address with: lspci -D",
                    address);
    if (!*sysfs_name(PCI_DEVICES "/%s/iommu_group", address).text && !vfio_is_unsafe())
        return FAIL(error, ENODEV,
                    "%s%s has no IOMMU; turn one on (intel_iommu=on, and the firmware or "
                    "hypervisor), or if the kernel can spare it and it may write anywhere, run: "
                    "driverctl set-override %s uio_pci_generic",
                    address, interface_clause(address).text, address);
    if (*driver.text)
        return FAIL(error, ENODEV,
                    "%s%s is bound to the kernel's %s; if the kernel can spare it, run: driverctl "
                    "set-override %s vfio-pci",
                    address, interface_clause(address).text, driver.text, address);
    if (strcmp(override.text, "vfio-pci") == 0 && access("/sys/bus/pci/drivers/vfio-pci", F_OK))
        return FAIL(error, ENODEV,
                    "%s is meant for vfio-pci, which is not loaded; run: modprobe vfio-pci",
                    address);
    return FAIL(error, ENODEV, "%s is bound to no driver; run: driverctl set-override %s vfio-pci",
                address, address);
}

int pci_check(const struct pci_address *address, struct error *error)
{
    const enum pci_binding binding = pci_binding(address);

    if (binding != PCI_BIFURCATED &&
        sysfs_number(PCI_DEVICES "/%s/vendor", address->text) == VENDOR_MELLANOX)
        return FAIL(error, ENODEV,
                    "%s must stay with the kernel's mlx4_core or mlx5_core, through which DPDK "
                    "drives it; run: driverctl unset-override %s",
                    address->text, address->text);
    if (binding == PCI_UNUSABLE)
        return explain_unbound(address->text, error);
    if (binding == PCI_UIO &&
        strstr(sysfs_read(PCI_DEVICES "/%s/iommu_group/type", address->text).text, "DMA"))
        return FAIL(error, ENODEV,
                    "%s is bound to %s, whose transfers the IOMMU would block; run: driverctl "
                    "set-override %s vfio-pci",
                    address->text, driver_of(address->text).text, address->text);
    return binding == PCI_VFIO ? check_group(address->text, error) : 0;
}
