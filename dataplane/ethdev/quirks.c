/* No other file tells drivers apart. docs/drivers.md says which of these have been run. */
#include "dataplane/ethdev/quirks.h"

#include <fnmatch.h>
#include <rte_ethdev.h>

/* The first row that matches applies. */
static const struct {
    const char *driver;
    struct quirks quirks;
} table[] = {
    /* e1000 and e1000e. It offers two queues each way, which only some of its chips have. */
    {"net_e1000_em", {.max_rx_queues = 1, .max_tx_queues = 1}},
    {"net_vmxnet3", {.rx_queues_power_of_two = true, .two_rings = true}},
    {"net_virtio*", {.paired_queues = true, .link_interrupt = true}},
    /* A guest need not read more than the first queue. */
    {"net_vhost", {.max_tx_queues = 1, .far_side_picks_queue = true, .link_interrupt = true}},
    /* A queue that the peer has not set up is an alias of the first, and would corrupt it. */
    {"net_memif", {.max_rx_queues = 1, .max_tx_queues = 1, .unmaps_in_use = true}},
    {"net_af_packet", {.far_side_picks_queue = true, .packet_socket = true}},
    {"*vf", {.virtual_function = true}},

    /* To ask these takes a command to firmware or the kernel, or disturbs an idle fibre. */
    {"net_ice", {.link_interrupt = true}},
    {"net_ixgbe", {.link_interrupt = true}},
    {"net_bnxt", {.link_interrupt = true}},
    {"net_hinic", {.link_interrupt = true}},
    {"net_hns3", {.link_interrupt = true}},
    {"*mlx[45]*", {.link_interrupt = true}},
    /* Without the interrupt it does not set up a fibre that is plugged in later. */
    {"net_txgbe", {.link_interrupt = true}},

    {"*", {0}},
};

const struct quirks *quirks_of(const struct rte_eth_dev_info *info)
{
    size_t row = 0;

    while (fnmatch(table[row].driver, info->driver_name, 0) != 0)
        row++;
    return &table[row].quirks;
}
