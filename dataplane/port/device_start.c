/*
 * A device gets a receive queue and a transmit queue for each worker, or as many as it has. One
 * that can steer by ethertype gets a further pair for control frames, which no load of data can
 * then crowd out. No offload is turned on: frames pass unchanged, and fast freeing would forbid
 * the sharing of buffers between ports.
 */
#include "dataplane/port/device_start.h"

#include <rte_flow.h>

#include "dataplane/port/eal.h"

/* A device on its way to being started. */
struct start {
    struct nic nic;
    struct rte_eth_dev_info info;
    const struct dataplane_settings *settings;
    struct rte_mempool *pool;
};

static bool is_driven_by(const struct rte_eth_dev_info *info, const char *family)
{
    return strncmp(info->driver_name, family, strlen(family)) == 0;
}

bool device_is_packet_socket(const struct rte_eth_dev_info *info)
{
    return is_driven_by(info, "net_af_packet");
}

static void count_queues(struct start *start, const struct engine_resources *resources)
{
    const struct rte_eth_dev_info *info = &start->info;
    const bool faces_guest = is_driven_by(info, "net_vhost");
    uint16_t rx = resources->rx_queues, tx = resources->workers;

    /* The kernel, or the guest, picks among all the queues, so each must be read. */
    if (device_is_packet_socket(info) || faces_guest)
        rx = NIC_MAX_QUEUES;
    /* A guest need not read more than the first. */
    if (faces_guest)
        tx = 1;
    /* A host sends on the other half of each pair that is in use. */
    if (is_driven_by(info, "net_virtio") && tx > rx)
        tx = rx;

    start->nic.rx_queues = (uint16_t)MIN(rx, info->max_rx_queues);
    start->nic.tx_queues = (uint16_t)MIN(tx, info->max_tx_queues);
    start->nic.control_queue =
        start->nic.rx_queues < info->max_rx_queues && start->nic.tx_queues < info->max_tx_queues;
}

static uint64_t hash_functions(const struct start *start)
{
    const uint64_t offered = start->info.flow_type_rss_offloads;

    return start->nic.rx_queues > 1 ? offered & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP) : 0;
}

static int configure(const struct start *start)
{
    const struct nic *nic = &start->nic;
    const struct rte_eth_conf configuration = {
        .rxmode = {.mtu = start->settings->mtu,
                   .mq_mode = hash_functions(start) ? RTE_ETH_MQ_RX_RSS : RTE_ETH_MQ_RX_NONE},
        .rx_adv_conf.rss_conf.rss_hf = hash_functions(start),
        .intr_conf.lsc = (*start->info.dev_flags & RTE_ETH_DEV_INTR_LSC) != 0,
    };

    eal_forget_complaint();
    return rte_eth_dev_configure(nic->ethdev, nic->rx_queues + nic->control_queue,
                                 nic->tx_queues + nic->control_queue, &configuration);
}

/* Asks whether the device would steer control frames to their queue, or has it do so. */
static int steer_to_queue(const struct start *start, bool in_earnest)
{
    const struct rte_flow_attr ingress = {.ingress = 1};
    const struct rte_flow_item_eth type = {.hdr.ether_type =
                                               rte_cpu_to_be_16(start->settings->ethertype)};
    const struct rte_flow_item_eth mask = {.hdr.ether_type = UINT16_MAX};
    const struct rte_flow_action_queue queue = {.index = start->nic.rx_queues};
    const struct rte_flow_item pattern[] = {
        {.type = RTE_FLOW_ITEM_TYPE_ETH, .spec = &type, .mask = &mask},
        {.type = RTE_FLOW_ITEM_TYPE_END},
    };
    const struct rte_flow_action actions[] = {
        {.type = RTE_FLOW_ACTION_TYPE_QUEUE, .conf = &queue},
        {.type = RTE_FLOW_ACTION_TYPE_END},
    };
    struct rte_flow_error why;

    if (in_earnest)
        return rte_flow_create(start->nic.ethdev, &ingress, pattern, actions, &why) ? 0 : -ENOTSUP;
    return rte_flow_validate(start->nic.ethdev, &ingress, pattern, actions, &why);
}

/* mlx5 calls a rule invalid until its queue has been set up. */
static bool may_steer(const struct start *start)
{
    const int status = steer_to_queue(start, false);

    return status == 0 || status == -EINVAL;
}

/* Some drivers do not survive being stopped, so the layout is settled before the start. */
static int choose_layout(struct start *start)
{
    struct nic *nic = &start->nic;

    if (nic->control_queue && configure(start) == 0 && may_steer(start))
        return 0;
    nic->control_queue = false;
    const int status = configure(start);
    if (status == 0 || nic->rx_queues == nic->tx_queues)
        return status;
    /* net_tap and net_af_xdp have queues only in pairs. */
    nic->rx_queues = nic->tx_queues = (uint16_t)MIN(nic->rx_queues, nic->tx_queues);
    return configure(start);
}

static int set_up_queues(const struct start *start)
{
    const struct nic *nic = &start->nic;
    const unsigned socket = (unsigned)rte_eth_dev_socket_id(nic->ethdev);
    int status = 0;

    eal_forget_complaint();
    for (uint16_t i = 0; status == 0 && i < nic->rx_queues + nic->control_queue; i++) {
        uint16_t size = i < nic->rx_queues ? ENGINE_RX_RING : ENGINE_CONTROL_RING;

        rte_eth_dev_adjust_nb_rx_tx_desc(nic->ethdev, &size, NULL);
        status = rte_eth_rx_queue_setup(nic->ethdev, i, size, socket, NULL, start->pool);
    }
    for (uint16_t i = 0; status == 0 && i < nic->tx_queues + nic->control_queue; i++) {
        uint16_t size = i < nic->tx_queues ? ENGINE_TX_RING : ENGINE_CONTROL_RING;

        rte_eth_dev_adjust_nb_rx_tx_desc(nic->ethdev, NULL, &size);
        status = rte_eth_tx_queue_setup(nic->ethdev, i, size, socket, NULL);
    }
    return status;
}

/* By default the hash would spread data over the control queue too. */
static bool keep_data_apart(const struct start *start)
{
    struct rte_eth_rss_reta_entry64 groups[RTE_ETH_RSS_RETA_SIZE_512 * 4 / RTE_ETH_RETA_GROUP_SIZE];
    struct rte_eth_dev_info info; /* the size of the table may follow the number of queues */

    if (!hash_functions(start))
        return true;
    for (size_t group = 0; group < COUNT_OF(groups); group++) {
        groups[group].mask = UINT64_MAX;
        for (size_t i = 0; i < RTE_ETH_RETA_GROUP_SIZE; i++)
            groups[group].reta[i] =
                (uint16_t)((group * RTE_ETH_RETA_GROUP_SIZE + i) % start->nic.rx_queues);
    }
    return rte_eth_dev_info_get(start->nic.ethdev, &info) == 0 &&
           info.reta_size <= COUNT_OF(groups) * RTE_ETH_RETA_GROUP_SIZE &&
           rte_eth_dev_rss_reta_update(start->nic.ethdev, groups, info.reta_size) == 0;
}

/* If the device will not steer after all, the queue meant for control is one like any other. */
static void reserve_control_queue(struct start *start)
{
    if (!start->nic.control_queue || (keep_data_apart(start) && steer_to_queue(start, true) == 0))
        return;
    start->nic.control_queue = false;
    start->nic.rx_queues++;
}

/* A device that has no filter to lift passes everything as it is. */
static int accept_all_frames(uint16_t ethdev)
{
    const int status = rte_eth_promiscuous_enable(ethdev);

    rte_eth_allmulticast_enable(ethdev);
    return status == -ENOTSUP ? 0 : status;
}

static int failure(struct error *error, const char *step, int status)
{
    return FAIL(error, -status, "cannot %s: %s", step, eal_explain(-status));
}

int device_start(uint16_t ethdev, const struct dataplane_settings *settings,
                 const struct engine_resources *resources, struct nic *nic, struct error *error)
{
    struct start start = {
        .nic = {.ethdev = ethdev, .tap = -1}, .settings = settings, .pool = resources->pool};
    int status = rte_eth_dev_info_get(ethdev, &start.info);

    if (status < 0)
        return failure(error, "query it", status);
    count_queues(&start, resources);
    if (start.nic.rx_queues == 0 || start.nic.tx_queues == 0)
        return FAIL(error, ENOTSUP, "it cannot both send and receive");
    if ((status = choose_layout(&start)) < 0)
        return FAIL(error, -status, "cannot configure it for an MTU of %u: %s", settings->mtu,
                    eal_explain(-status));
    if ((status = set_up_queues(&start)) < 0)
        return failure(error, "set up its queues", status);
    if ((status = rte_eth_dev_start(ethdev)) < 0)
        return failure(error, "start it", status);
    if ((status = accept_all_frames(ethdev)) < 0)
        return failure(error, "make it promiscuous", status);
    reserve_control_queue(&start);
    *nic = start.nic;
    return 0;
}
