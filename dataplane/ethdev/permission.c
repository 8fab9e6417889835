#include "dataplane/ethdev/permission.h"

#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/capability.h>

/* The unit sets it to the folder of its drop-in, which then empties it. */
#define DROP_IN_VARIABLE "SPINNEY_DROP_IN"

struct device_node {
    char path[sizeof("/dev/vfio/noiommu-") + NAME_MAX];
};

/* `error` says what is lacking, and gains the remedy. */
static int refuse(struct error *error, const char *remedy)
{
    const char *drop_in = getenv(DROP_IN_VARIABLE);
    const struct error lack = *error;

    if (!drop_in || !*drop_in)
        return FAIL(error, EPERM, "%s; %s", lack.message, remedy);
    return FAIL(error, EPERM,
                "%s, as the service lacks its drop-in; run: cp -rs %s /etc/systemd/system && "
                "systemctl daemon-reload && systemctl restart spinney",
                lack.message, drop_in);
}

static bool has_capability(uint32_t capability)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};

    syscall(SYS_capget, &header, sets);
    return sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability);
}

static struct device_node node_of(const struct pci_address *address)
{
    const enum pci_binding binding = pci_binding(address);
    const char *name = address->text;
    struct device_node node;

    if (binding == PCI_BIFURCATED)
        snprintf(node.path, sizeof(node.path), "/dev/infiniband/%s",
                 sysfs_name(PCI_DEVICES "/%s/infiniband_verbs/*", name).text);
    else if (binding == PCI_UIO)
        snprintf(node.path, sizeof(node.path), "/dev/%s",
                 sysfs_name(PCI_DEVICES "/%s/uio/*", name).text);
    else
        snprintf(node.path, sizeof(node.path), "/dev/vfio/%s%s",
                 *sysfs_read(PCI_DEVICES "/%s/iommu_group/name", name).text ? "noiommu-" : "",
                 sysfs_name(PCI_DEVICES "/%s/iommu_group", name).text);
    return node;
}

/* The kernel asks the control group too, and the device is not disturbed by being opened. */
static int check_node(const char *path, struct error *error)
{
    if (faccessat(AT_FDCWD, path, R_OK | W_OK, AT_EACCESS) == 0 ||
        (errno != EPERM && errno != EACCES) || path[strlen(path) - 1] == '/')
        return 0;
    error_format(error, "%s may not be opened", path);
    return refuse(error, "run as root, and have any unit or container allow that device");
}

static int check_locked_memory(uint32_t megabytes, struct error *error)
{
    struct rlimit limit;

    if (has_capability(CAP_IPC_LOCK) || getrlimit(RLIMIT_MEMLOCK, &limit) < 0 ||
        limit.rlim_cur >= (rlim_t)megabytes << 20)
        return 0;
    error_format(error, "PCI devices need %u MB of locked memory, and the limit is %u MB",
                 megabytes, (uint32_t)(limit.rlim_cur >> 20));
    return refuse(error, "grant CAP_IPC_LOCK, or first run: ulimit -l unlimited");
}

int permission_check_pci(const struct pci_address *address, uint32_t megabytes, struct error *error)
{
    const enum pci_binding binding = pci_binding(address);

    if (pci_is_untranslated(address) && !has_capability(CAP_SYS_ADMIN)) {
        error_format(error, "with no IOMMU, CAP_SYS_ADMIN is needed");
        return refuse(error, "grant it, and for vfio or legacy virtio also CAP_SYS_RAWIO");
    }
    /* One that is not bound yet is on its way to vfio-pci. */
    if ((binding == PCI_VFIO || binding == PCI_UNUSABLE) && check_node("/dev/vfio/vfio", error))
        return -EPERM;
    return check_node(node_of(address).path, error) ?: check_locked_memory(megabytes, error);
}

static bool is_open_here(const char *path)
{
    char target[PATH_MAX];
    bool found = false;
    glob_t descriptors;

    if (glob("/proc/self/fd/*", GLOB_NOSORT, NULL, &descriptors) == 0)
        for (size_t i = 0; !found && i < descriptors.gl_pathc; i++)
            found = realpath(descriptors.gl_pathv[i], target) && strcmp(target, path) == 0;
    globfree(&descriptors);
    return found;
}

/* A group can be open only once, and DPDK has it already if another of its NICs is a port. */
int permission_check_group(const struct pci_address *address, struct error *error)
{
    if (pci_binding(address) != PCI_VFIO)
        return 0;

    const struct device_node node = node_of(address);
    const int group = open(node.path, O_RDWR | O_CLOEXEC);
    if (group >= 0)
        close(group);
    else if (errno == EBUSY && !is_open_here(node.path))
        return FAIL(error, ENODEV,
                    "%s is held by another process; stop it, after finding it with: fuser -v %s",
                    address->text, node.path);
    return 0;
}

int permission_check_xdp(struct error *error)
{
    const int probe = socket(AF_XDP, SOCK_RAW | SOCK_CLOEXEC, 0);

    if (probe >= 0) {
        close(probe);
        return 0;
    }
    if (errno != EAFNOSUPPORT)
        return 0;
    error_format(error, "AF_XDP sockets cannot be made");
    return refuse(error, "use a kernel with CONFIG_XDP_SOCKETS, and have any unit allow AF_XDP");
}
