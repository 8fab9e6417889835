/*
 * A device gets a receive queue and a transmit queue for each worker, or as many as it has. One
 * that can steer by ethertype gets a further pair for control frames, which no load of data can
 * then crowd out. No offload is turned on: frames pass unchanged, and fast freeing would forbid
 * the sharing of buffers between ports.
 */
#include "dataplane/ethdev/nic.h"

#include <rte_flow.h>

#include "dataplane/base/encapsulation.h"
#include "dataplane/ethdev/eal.h"
#include "dataplane/ethdev/quirks.h"

/* A device on its way to being started. */
struct nic_setup {
    struct nic nic;
    struct rte_eth_dev_info info;
    const struct quirks *quirks;
    const struct dataplane_settings *settings;
    struct rte_mempool *pool;
    bool access;
    bool bare; /* its data is not wrapped, and so may have any address */
    uint16_t needed_mtu, mtu;
};

bool nic_announces_link(const struct rte_eth_dev_info *info)
{
    return quirks_of(info)->link_interrupt && *info->dev_flags & RTE_ETH_DEV_INTR_LSC;
}

static void count_queues(struct nic_setup *setup, const struct nic_resources *resources)
{
    const struct quirks *quirks = setup->quirks;
    const uint16_t max_rx = quirks->max_rx_queues ?: setup->info.max_rx_queues;
    const uint16_t max_tx = quirks->max_tx_queues ?: setup->info.max_tx_queues;
    uint16_t rx = quirks->far_side_picks_queue ? NIC_MAX_QUEUES : resources->rx_queues;
    uint16_t tx = (uint16_t)MIN(resources->workers, max_tx);

    rx = (uint16_t)MIN(rx, max_rx);
    if (quirks->rx_queues_power_of_two)
        rx = (uint16_t)rte_align32prevpow2(rx);
    if (quirks->paired_queues)
        tx = (uint16_t)MIN(tx, rx);

    setup->nic.rx_queues = rx;
    setup->nic.tx_queues = tx;
    setup->nic.control_queue =
        !setup->access && rx < max_rx && tx < max_tx && !quirks->rx_queues_power_of_two;
}

static uint64_t hash_functions(const struct nic_setup *setup)
{
    const uint64_t offered = setup->info.flow_type_rss_offloads;

    return setup->nic.rx_queues > 1 ? offered & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP) : 0;
}

static int configure(const struct nic_setup *setup)
{
    const struct nic *nic = &setup->nic;
    const struct rte_eth_conf configuration = {
        .rxmode = {.mtu = setup->mtu,
                   .mq_mode = hash_functions(setup) ? RTE_ETH_MQ_RX_RSS : RTE_ETH_MQ_RX_NONE},
        .rx_adv_conf.rss_conf.rss_hf = hash_functions(setup),
        .intr_conf.lsc = nic_announces_link(&setup->info),
    };

    eal_clear_error();
    return rte_eth_dev_configure(nic->ethdev, nic->rx_queues + nic->control_queue,
                                 nic->tx_queues + nic->control_queue, &configuration);
}

/* Asks whether the device would steer control frames to their queue, or has it do so. */
static int steer_to_queue(const struct nic_setup *setup, bool create)
{
    const struct rte_flow_attr ingress = {.ingress = 1};
    const struct rte_flow_item_eth type = {.hdr.ether_type =
                                               rte_cpu_to_be_16(setup->settings->ethertype)};
    const struct rte_flow_item_eth mask = {.hdr.ether_type = UINT16_MAX};
    const struct rte_flow_action_queue queue = {.index = setup->nic.rx_queues};
    const struct rte_flow_item pattern[] = {
        {.type = RTE_FLOW_ITEM_TYPE_ETH, .spec = &type, .mask = &mask},
        {.type = RTE_FLOW_ITEM_TYPE_END},
    };
    const struct rte_flow_action actions[] = {
        {.type = RTE_FLOW_ACTION_TYPE_QUEUE, .conf = &queue},
        {.type = RTE_FLOW_ACTION_TYPE_END},
    };
    struct rte_flow_error why;

    if (create)
        return rte_flow_create(setup->nic.ethdev, &ingress, pattern, actions, &why) ? 0 : -ENOTSUP;
    return rte_flow_validate(setup->nic.ethdev, &ingress, pattern, actions, &why);
}

/* mlx5 calls a rule invalid until its queue has been set up. */
static bool may_steer(const struct nic_setup *setup)
{
    const int result = steer_to_queue(setup, false);

    return result == 0 || result == -EINVAL;
}

/* Some drivers do not survive being stopped, so the layout is settled before the start. */
static int choose_layout(struct nic_setup *setup)
{
    struct nic *nic = &setup->nic;

    if (nic->control_queue && configure(setup) == 0 && may_steer(setup))
        return 0;
    nic->control_queue = false;
    const int result = configure(setup);
    if (result == 0 || nic->rx_queues == nic->tx_queues)
        return result;
    /* net_tap and net_af_xdp have queues only in pairs. */
    nic->rx_queues = nic->tx_queues = (uint16_t)MIN(nic->rx_queues, nic->tx_queues);
    return configure(setup);
}

/* Wrapped frames get room for a VLAN tag, if the device has it to give. */
static int choose_mtu_and_layout(struct nic_setup *setup)
{
    const struct nic wanted = setup->nic;

    setup->mtu = setup->needed_mtu + ENCAPSULATION_TAG_ROOM;
    if (!setup->bare && choose_layout(setup) == 0)
        return 0;
    setup->nic = wanted;
    setup->mtu = setup->needed_mtu;
    return choose_layout(setup);
}

/* A queue that is given no settings takes the driver's, and ThunderX's include fast freeing. */
static int set_up_queues(const struct nic_setup *setup)
{
    const struct nic *nic = &setup->nic;
    const unsigned socket = (unsigned)rte_eth_dev_socket_id(nic->ethdev);
    const uint16_t data_ring = setup->quirks->two_rings ? NIC_RX_RING / 2 : NIC_RX_RING;
    struct rte_eth_rxconf receive = setup->info.default_rxconf;
    struct rte_eth_txconf transmit = setup->info.default_txconf;
    int result = 0;

    receive.offloads = transmit.offloads = 0;
    eal_clear_error();
    for (uint16_t i = 0; result == 0 && i < nic->rx_queues + nic->control_queue; i++) {
        uint16_t size = i < nic->rx_queues ? data_ring : NIC_CONTROL_RING;

        rte_eth_dev_adjust_nb_rx_tx_desc(nic->ethdev, &size, NULL);
        result = rte_eth_rx_queue_setup(nic->ethdev, i, size, socket, &receive, setup->pool);
    }
    for (uint16_t i = 0; result == 0 && i < nic->tx_queues + nic->control_queue; i++) {
        uint16_t size = i < nic->tx_queues ? NIC_TX_RING : NIC_CONTROL_RING;

        rte_eth_dev_adjust_nb_rx_tx_desc(nic->ethdev, NULL, &size);
        result = rte_eth_tx_queue_setup(nic->ethdev, i, size, socket, &transmit);
    }
    return result;
}

/* By default the hash would spread data over the control queue too. */
static bool keep_data_apart(const struct nic_setup *setup)
{
    struct rte_eth_rss_reta_entry64 groups[RTE_ETH_RSS_RETA_SIZE_512 * 4 / RTE_ETH_RETA_GROUP_SIZE];
    struct rte_eth_dev_info info; /* the size of the table may follow the number of queues */

    if (!hash_functions(setup))
        return true;
    for (size_t group = 0; group < COUNT_OF(groups); group++) {
        groups[group].mask = UINT64_MAX;
        for (size_t i = 0; i < RTE_ETH_RETA_GROUP_SIZE; i++)
            groups[group].reta[i] =
                (uint16_t)((group * RTE_ETH_RETA_GROUP_SIZE + i) % setup->nic.rx_queues);
    }
    return rte_eth_dev_info_get(setup->nic.ethdev, &info) == 0 &&
           info.reta_size <= COUNT_OF(groups) * RTE_ETH_RETA_GROUP_SIZE &&
           rte_eth_dev_rss_reta_update(setup->nic.ethdev, groups, info.reta_size) == 0;
}

/* If the device will not steer after all, the queue meant for control is one like any other. */
static void reserve_control_queue(struct nic_setup *setup)
{
    if (!setup->nic.control_queue || (keep_data_apart(setup) && steer_to_queue(setup, true) == 0))
        return;
    setup->nic.control_queue = false;
    setup->nic.rx_queues++;
}

/*
 * The host of a virtual function may refuse to lift its filters, or only pretend to, but lets it
 * join groups. Control frames and wrapped data need no more than that. Other devices that cannot
 * lift a filter have none.
 */
static int accept_frames(const struct nic_setup *setup)
{
    struct rte_ether_addr groups[] = {{{SPN_CONTROL_MAC}}, {{ENCAPSULATION_GROUP_MAC}}};
    const uint16_t ethdev = setup->nic.ethdev;
    const bool joined = rte_eth_dev_set_mc_addr_list(ethdev, groups, COUNT_OF(groups)) == 0;

    eal_clear_error();
    const int result = rte_eth_promiscuous_enable(ethdev);
    rte_eth_allmulticast_enable(ethdev);
    if (!setup->quirks->virtual_function)
        return result == -ENOTSUP ? 0 : result;
    return joined && !setup->bare ? 0 : result;
}

static int failure(struct error *error, const char *step, int result)
{
    return FAIL(error, -result, "cannot %s: %s", step, eal_strerror(-result));
}

uint16_t nic_access_mtu(const struct dataplane_settings *settings)
{
    if (settings->forwarder == FORWARDER_BRIDGE)
        return settings->mtu;
    return settings->mtu - ENCAPSULATION_SIZE;
}

static int start(uint16_t ethdev, bool access, const struct dataplane_settings *settings,
                 const struct nic_resources *resources, struct nic *nic, struct error *error)
{
    struct nic_setup setup = {
        .nic = {.ethdev = ethdev, .tap = -1},
        .settings = settings,
        .pool = resources->pool,
        .access = access,
        .bare = access || settings->forwarder == FORWARDER_BRIDGE,
        .needed_mtu = access ? nic_access_mtu(settings) : settings->mtu,
    };
    int result = rte_eth_dev_info_get(ethdev, &setup.info);

    if (result < 0)
        return failure(error, "query it", result);
    setup.quirks = quirks_of(&setup.info);
    setup.nic.virtual_function = setup.quirks->virtual_function;
    count_queues(&setup, resources);
    if (setup.nic.rx_queues == 0 || setup.nic.tx_queues == 0)
        return FAIL(error, ENOTSUP, "it cannot both send and receive");
    if ((result = choose_mtu_and_layout(&setup)) < 0)
        return FAIL(error, -result, "cannot configure it for an MTU of %u: %s", setup.needed_mtu,
                    eal_strerror(-result));
    if ((result = set_up_queues(&setup)) < 0)
        return failure(error, "set up its queues", result);
    if ((result = rte_eth_dev_start(ethdev)) < 0)
        return failure(error, "start it", result);
    if ((result = accept_frames(&setup)) < 0)
        return FAIL(error, -result, "cannot make it promiscuous: %s%s", eal_strerror(-result),
                    setup.nic.virtual_function ? "; " NIC_TRUST_REMEDY : "");
    reserve_control_queue(&setup);
    *nic = setup.nic;
    return 0;
}

int nic_start(uint16_t ethdev, const struct dataplane_settings *settings,
              const struct nic_resources *resources, struct nic *nic, struct error *error)
{
    return start(ethdev, false, settings, resources, nic, error);
}

int nic_start_access(uint16_t ethdev, const struct dataplane_settings *settings,
                     const struct nic_resources *resources, struct nic *nic, struct error *error)
{
    return start(ethdev, true, settings, resources, nic, error);
}
