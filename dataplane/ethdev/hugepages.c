#include "dataplane/ethdev/hugepages.h"

#include <glob.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/sysfs.h"

#define POOLS "/sys/kernel/mm/hugepages/hugepages-"

static uint64_t excess(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}

/* As DPDK does, it counts the pages that the kernel is allowed to add on demand. */
static uint64_t free_pages(const char *pool)
{
    return excess(sysfs_number("%s/free_hugepages", pool),
                  sysfs_number("%s/resv_hugepages", pool)) +
           excess(sysfs_number("%s/nr_overcommit_hugepages", pool),
                  sysfs_number("%s/surplus_hugepages", pool));
}

static uint64_t free_kilobytes(void)
{
    uint64_t kilobytes = 0;
    glob_t pools;

    if (glob(POOLS "*kB", GLOB_NOSORT, NULL, &pools) == 0)
        for (size_t i = 0; i < pools.gl_pathc; i++)
            kilobytes += strtoull(pools.gl_pathv[i] + strlen(POOLS), NULL, 10) *
                         free_pages(pools.gl_pathv[i]);
    globfree(&pools);
    return kilobytes;
}

/* The size of the pages that vm.nr_hugepages reserves, or 0 if the kernel has none. */
static uint64_t default_page_kilobytes(void)
{
    static const char key[] = "Hugepagesize:";
    FILE *file = fopen("/proc/meminfo", "re");
    uint64_t kilobytes = 0;
    char line[128];

    if (!file)
        return 0;
    while (!kilobytes && fgets(line, sizeof(line), file))
        if (strncmp(line, key, strlen(key)) == 0)
            kilobytes = strtoull(line + strlen(key), NULL, 10);
    fclose(file);
    return kilobytes;
}

int hugepages_check(uint32_t least_megabytes, uint32_t ample_megabytes, struct error *error)
{
    const uint64_t there = free_kilobytes(), page = default_page_kilobytes();
    const uint64_t lacking = excess((uint64_t)ample_megabytes * 1024, there);
    const uint64_t reserved = sysfs_number("/proc/sys/vm/nr_hugepages");
    char state[64] = "none are reserved";

    if (there / 1024 >= least_megabytes)
        return 0;
    if (!page)
        return FAIL(error, ENOMEM,
                    "PCI devices need huge pages; boot a kernel that has CONFIG_HUGETLBFS");
    if (there || reserved)
        snprintf(state, sizeof(state), "only %" PRIu64 " MB are free", there / 1024);
    return FAIL(error, ENOMEM,
                "PCI devices need %u MB of huge pages, and %s; run: echo vm.nr_hugepages=%" PRIu64
                " >/etc/sysctl.d/80-spinney.conf && sysctl -p /etc/sysctl.d/80-spinney.conf",
                least_megabytes, state, reserved + (lacking + page - 1) / page);
}
