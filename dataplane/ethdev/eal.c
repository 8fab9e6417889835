#include "dataplane/ethdev/eal.h"

#include <glob.h>
#include <rte_dev.h>
#include <rte_devargs.h>
#include <rte_eal.h>
#include <rte_ethdev.h>
#include <rte_vfio.h>
#include <sched.h>
#include <signal.h>
#include <unistd.h>

#include "dataplane/base/blocking.h"
#include "dataplane/ethdev/hugepages.h"
#include "dataplane/ethdev/memif.h"
#include "dataplane/ethdev/permission.h"
#include "dataplane/ethdev/quirks.h"
#include "dataplane/ethdev/socket_device.h"
#include "lib/base/macros.h"

enum {
    CONTROL_BUFFERS = 255,
    CONTROL_MEGABYTES = 4,
    DEVICE_MEGABYTES = 2, /* each net_tap makes itself a pool of over 1 MB, and a NIC its rings */

    LCORES_OPTION_SIZE = sizeof("1023,") * CPU_SETSIZE,
    MAX_WORDS = 16,
    WORD_SIZE = 64, /* of any other option */
};

/* It has room for any settings, so that gathering it cannot fail. */
struct eal_arguments {
    char *words[MAX_WORDS];
    int count;
    char text[LCORES_OPTION_SIZE + MAX_WORDS * WORD_SIZE];
    size_t used;
};

/* DPDK itself is a global, and this is all that we add to it. */
static struct {
    struct rte_mempool *control_pool;
    bool hardware;
    uint32_t least_megabytes; /* for the ports with which it started */
    uint32_t most_megabytes;  /* for any that a reload may add, too */
    char first_error[256];    /* the first since eal_clear_error */
} eal;

/* DPDK reports harmless things as errors, so its log is kept only to explain a real failure. */
static ssize_t keep_first_error(void *cookie, const char *text, size_t size)
{
    static const char tag[] = "ETHDEV: "; /* which DPDK 24.11 adds, and tells an operator nothing */
    const size_t skip = size >= strlen(tag) && !memcmp(text, tag, strlen(tag)) ? strlen(tag) : 0;

    (void)cookie;
    if (gettid() == getpid() && !eal.first_error[0]) {
        snprintf(eal.first_error, sizeof(eal.first_error), "%.*s", (int)(size - skip), text + skip);
        eal.first_error[strcspn(eal.first_error, "\n")] = '\0';
    }
    return (ssize_t)size;
}

void eal_clear_error(void)
{
    eal.first_error[0] = '\0';
}

const char *eal_strerror(int code)
{
    return eal.first_error[0] ? eal.first_error : rte_strerror(code);
}

/* What DPDK calls the device: its PCI address, or else what comes before the first comma. */
static void device_name(const char *device, char name[DATAPLANE_DEVICE_SIZE])
{
    static const char bus[] = "vdev:";
    struct pci_address address;

    if (pci_parse(device, &address))
        device = address.text;
    else if (strncmp(device, bus, strlen(bus)) == 0)
        device += strlen(bus);
    snprintf(name, DATAPLANE_DEVICE_SIZE, "%.*s", (int)strcspn(device, ","), device);
}

static void add(struct eal_arguments *arguments, const char *word)
{
    const size_t size = strlen(word) + 1;

    arguments->words[arguments->count++] = memcpy(arguments->text + arguments->used, word, size);
    arguments->used += size;
}

static void add_memory(struct eal_arguments *arguments, bool untranslated)
{
    char memory[sizeof("-m4294967295")];

    if (eal.hardware) {
        add(arguments, "--in-memory");
        if (untranslated) /* DPDK would tell from the devices, but it is shown none */
            add(arguments, "--iova-mode=pa");
        return;
    }
    add(arguments, "--no-huge");
    add(arguments, "--no-shconf");
    sprintf(memory, "-m%u", eal.most_megabytes);
    add(arguments, memory);
}

/* A bus probes all that it finds, unless it has an allow-list. So each gets a bogus entry. */
static void prevent_probing(struct eal_arguments *arguments)
{
    static const struct {
        const char *installed, *option;
    } drivers[] = {
        {RTE_EAL_PMD_PATH "/librte_bus_auxiliary.so*", "--allow=auxiliary:"},
        {RTE_EAL_PMD_PATH "/librte_bus_vmbus.so*",
         "--allow=vmbus:00000000-0000-0000-0000-000000000000"},
        {RTE_EAL_PMD_PATH "/librte_net_vdev_netvsc.so*", "--vdev=net_vdev_netvsc,ignore=1"},
    };

    add(arguments, eal.hardware ? "--allow=ffffffff:ff:ff.7" : "--no-pci");
    for (size_t i = 0; i < COUNT_OF(drivers); i++) {
        glob_t found;
        if (glob(drivers[i].installed, GLOB_NOSORT, NULL, &found) == 0)
            add(arguments, drivers[i].option);
        globfree(&found);
    }
}

/* Left alone, DPDK makes a thread for each core and pins ours to the first. */
static void add_main_lcore(struct eal_arguments *arguments)
{
    char option[LCORES_OPTION_SIZE];
    int length = sprintf(option, "--lcores=0@(");
    cpu_set_t allowed = {0};

    sched_getaffinity(0, sizeof(allowed), &allowed);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &allowed))
            length += sprintf(option + length, "%d,", cpu);
    option[length - 1] = ')';
    add(arguments, option);
}

static void ignore_signals(void)
{
    /* net_tap has the kernel send a signal for every frame, unless all of these are taken. */
    for (int number = SIGRTMIN + 1; number < SIGRTMAX; number++)
        signal(number, SIG_IGN);
    signal(SIGPIPE, SIG_IGN); /* net_virtio_user writes to a host that may have gone */
}

static int initialise(bool untranslated)
{
    struct eal_arguments arguments = {0};

    add(&arguments, "spinneyd");
    add(&arguments, "--no-telemetry");
    add(&arguments, "--log-level=error");
    add_main_lcore(&arguments);
    add_memory(&arguments, untranslated);
    prevent_probing(&arguments);
    ignore_signals();
    rte_openlog_stream(fopencookie(NULL, "w", (cookie_io_functions_t){.write = keep_first_error}));
    return rte_eal_init(arguments.count, arguments.words);
}

/* Notes what the PCI devices ask of the environment, and fails if this process cannot have it. */
static int prepare_for_hardware(const struct dataplane_settings *settings, bool *untranslated,
                                struct error *error)
{
    struct pci_address address;

    for (size_t i = 0; i < DATAPLANE_MAX_PORTS + settings->access.device_count; i++) {
        const struct port_settings *port = i < DATAPLANE_MAX_PORTS
                                               ? &settings->ports[i]
                                               : &settings->access.devices[i - DATAPLANE_MAX_PORTS];

        if (!port->name[0] || !pci_parse(port->device, &address))
            continue;
        eal.hardware = true;
        *untranslated |= pci_is_untranslated(&address);
        if (permission_check_pci(&address, eal.least_megabytes, error)) {
            error_prefix(error, "port %s: ", port->name);
            return -EPERM;
        }
    }
    return eal.hardware ? hugepages_check(eal.least_megabytes, eal.most_megabytes, error) : 0;
}

/* The daemon's own TAPs count: docs/fast-path.md has the table. */
static uint32_t count_devices(const struct dataplane_settings *settings)
{
    const bool fast = settings->forwarder == FORWARDER_DPDK;
    uint32_t count = fast + settings->access.device_count * (fast ? 1 : 2);

    for (size_t i = 0; i < DATAPLANE_MAX_PORTS; i++) {
        const struct port_settings *port = &settings->ports[i];

        if (port->name[0])
            count += fast == (port->device[0] != '\0') ? 1 : 2;
    }
    return count;
}

int eal_start(const struct dataplane_settings *settings, uint32_t megabytes, struct error *error)
{
    bool untranslated = false;

    if (eal.control_pool)
        return 0;
    megabytes += CONTROL_MEGABYTES;
    eal.least_megabytes = megabytes + DEVICE_MEGABYTES * count_devices(settings);
    eal.most_megabytes = megabytes + DEVICE_MEGABYTES * RTE_MAX_ETHPORTS;

    const int result = prepare_for_hardware(settings, &untranslated, error);
    if (result)
        return result;
    if (initialise(untranslated) < 0)
        return FAIL(error, EIO, "cannot start DPDK: %s", eal_strerror(rte_errno));
    eal.control_pool = rte_pktmbuf_pool_create("control", CONTROL_BUFFERS, 0, 0,
                                               RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
    if (!eal.control_pool)
        return FAIL(error, ENOMEM, "cannot make DPDK's buffers: %s", rte_strerror(rte_errno));
    return 0;
}

/* A driver may name its ports differently from their device, of which this finds the first. */
static bool find_ethdev(const char *name, uint16_t *ethdev)
{
    struct rte_eth_dev_info info;

    for (uint16_t id = 0; id < RTE_MAX_ETHPORTS; id++) {
        if (rte_eth_dev_is_valid_port(id) && rte_eth_dev_info_get(id, &info) == 0 &&
            strcmp(rte_dev_name(info.device), name) == 0) {
            *ethdev = id;
            return true;
        }
    }
    return false;
}

int eal_check(const char *device, struct error *error)
{
    struct rte_devargs parsed = {0};

    if (rte_devargs_parse(&parsed, device) < 0)
        return FAIL(error, EINVAL,
                    "'%s' is neither a PCI address nor a device of an installed DPDK driver",
                    device);
    free(parsed.data); /* all that rte_devargs_reset does, which is still experimental */
    return 0;
}

static int prepare_pci(const struct pci_address *address, struct error *error)
{
    if (!eal.hardware)
        return FAIL(error, ENOTSUP, "the first PCI device, %s, needs a restart", address->text);

    const int result = permission_check_pci(address, eal.least_megabytes, error)
                           ?: pci_check(address, error) ?: permission_check_group(address, error);
    if (result)
        return result;
    if (pci_is_untranslated(address) && rte_eal_iova_mode() != RTE_IOVA_PA)
        return FAIL(error, ENODEV,
                    "%s has no IOMMU, unlike at the daemon's start; restart the daemon",
                    address->text);
    /* DPDK looks for vfio only as it starts, and the module may have been loaded since. */
    if (pci_binding(address) == PCI_VFIO && !rte_vfio_is_enabled("vfio"))
        rte_vfio_enable("vfio");
    return 0;
}

static int probe(const char *device, const char *name, uint16_t *ethdev, struct error *error)
{
    struct pci_address address;
    const bool hardware = pci_parse(device, &address);
    char full[2 * DATAPLANE_DEVICE_SIZE];
    int result = 0;

    if (hardware)
        result = prepare_pci(&address, error);
    else if (strstr(name, "net_af_xdp"))
        result = permission_check_xdp(error);
    else
        result = socket_device_prepare(device, error);
    if (result)
        return result;

    /* DPDK parses any form of a PCI address, but then finds only the full one. */
    snprintf(full, sizeof(full), "%s%s", name, strchrnul(device, ','));
    eal_clear_error();
    result = rte_dev_probe(hardware ? full : device);
    if (result == 0 && find_ethdev(name, ethdev))
        return 0;
    /* DPDK has no other sign that none of its drivers so much as tried. */
    if (hardware && result == -ENOTSUP && strstr(eal.first_error, "Driver cannot attach"))
        return FAIL(error, ENODEV,
                    "no installed DPDK driver takes %s; install its driver and restart the daemon, "
                    "as with: apt-get install librte-meta-net",
                    name);
    return FAIL(error, ENODEV, "cannot open the DPDK device %s: %s", name, eal_strerror(ENODEV));
}

int eal_attach(const char *device, uint16_t *ethdev, struct error *error)
{
    char name[DATAPLANE_DEVICE_SIZE];

    device_name(device, name);
    if (find_ethdev(name, ethdev))
        return FAIL(error, EEXIST, "the DPDK device %s is in use", name);
    if (rte_eth_dev_count_total() == RTE_MAX_ETHPORTS)
        return FAIL(error, ENOSPC, "DPDK allows no more than %d devices", RTE_MAX_ETHPORTS);

    blocking_begin("a device to open");
    const int result = probe(device, name, ethdev, error);
    blocking_end();
    return result;
}

static void close_device(uint16_t ethdev)
{
    struct rte_eth_dev_info info;
    const bool known = rte_eth_dev_info_get(ethdev, &info) == 0;

    /* A kernel interface beneath it would stay so. virtio, once reset, would never answer. */
    if (known && info.if_index)
        rte_eth_promiscuous_disable(ethdev);
    rte_eth_dev_stop(ethdev);
    rte_eth_dev_close(ethdev);
    if (known)
        rte_dev_remove(info.device);
}

void eal_detach(uint16_t ethdev)
{
    struct rte_eth_dev_info info;

    blocking_begin("a device to close");
    if (rte_eth_dev_info_get(ethdev, &info) == 0 && quirks_of(&info)->unmaps_in_use)
        memif_close(ethdev, close_device);
    else
        close_device(ethdev);
    blocking_end();
}

struct rte_mempool *eal_control_pool(void)
{
    return eal.control_pool;
}
