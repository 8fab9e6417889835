/*
 * Drivers for which no device can be had, not even an emulated one. net_null takes the name of
 * each, and answers as the source of that driver does.
 */
#include <dlfcn.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "dataplane/ethdev/eal.h"
#include "dataplane/ethdev/nic.h"
#include "dataplane/ethdev/nic_link.h"

#define REAL(function) ((typeof(function) *)dlsym(RTLD_NEXT, #function))

static struct stand_in {
    const char *name;
    uint64_t default_tx_offloads;
    int promiscuous_result;

    /* What it has been given */
    uint16_t ethdev;
    uint64_t tx_offloads;
    struct rte_ether_addr groups[2];
    rte_eth_dev_cb_fn on_reset;
    void *on_reset_argument;
} driver;

static struct nic nic;
static struct error error;

int rte_eth_dev_info_get(uint16_t port_id, struct rte_eth_dev_info *dev_info)
{
    const int result = REAL(rte_eth_dev_info_get)(port_id, dev_info);

    dev_info->driver_name = driver.name;
    dev_info->default_txconf.offloads = driver.default_tx_offloads;
    return result;
}

int rte_eth_tx_queue_setup(uint16_t port_id, uint16_t tx_queue_id, uint16_t nb_tx_desc,
                           unsigned int socket_id, const struct rte_eth_txconf *tx_conf)
{
    driver.tx_offloads |= tx_conf ? tx_conf->offloads : driver.default_tx_offloads;
    return REAL(rte_eth_tx_queue_setup)(port_id, tx_queue_id, nb_tx_desc, socket_id, tx_conf);
}

int rte_eth_promiscuous_enable(uint16_t port_id)
{
    (void)port_id;
    return driver.promiscuous_result;
}

int rte_eth_dev_set_mc_addr_list(uint16_t port_id, struct rte_ether_addr *mc_addr_set,
                                 uint32_t nb_mc_addr)
{
    (void)port_id;
    assert_int_equal(nb_mc_addr, 2);
    memcpy(driver.groups, mc_addr_set, sizeof(driver.groups));
    return 0;
}

int rte_eth_dev_callback_register(uint16_t port_id, enum rte_eth_event_type event,
                                  rte_eth_dev_cb_fn cb_fn, void *cb_arg)
{
    if (event == RTE_ETH_EVENT_INTR_RESET) {
        driver.on_reset = cb_fn;
        driver.on_reset_argument = cb_arg;
    }
    return REAL(rte_eth_dev_callback_register)(port_id, event, cb_fn, cb_arg);
}

static int start(struct stand_in stand_in, enum forwarder_kind forwarder, uint16_t workers)
{
    const struct dataplane_settings settings = {.forwarder = forwarder, .mtu = RTE_ETHER_MTU};

    driver = stand_in;
    assert_int_equal(eal_start(&settings, 0, &error), 0);
    assert_int_equal(eal_attach("net_null0", &driver.ethdev, &error), 0);

    const struct nic_resources resources = {
        .pool = eal_control_pool(), .workers = workers, .rx_queues = workers};
    return nic_start(driver.ethdev, &settings, &resources, &nic, &error);
}

static int detach(void **state)
{
    (void)state;
    eal_detach(driver.ethdev);
    return 0;
}

static void thunderx_does_not_free_shared_buffers_early(void **state)
{
    const struct stand_in thunderx = {.name = "net_thunderx",
                                      .default_tx_offloads = RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE};

    (void)state;
    assert_int_equal(start(thunderx, FORWARDER_DPDK, 1), 0);
    assert_int_equal(driver.tx_offloads, 0);
}

static void an_untrusted_function_joins_both_groups(void **state)
{
    static const uint8_t groups[] = {1, 0x80, 0xc2, 0, 0, 0x0e, 1, 0, 0x5e, 0, 0, 0xfe};
    const struct stand_in untrusted = {.name = "net_ixgbe_vf", .promiscuous_result = -EAGAIN};

    (void)state;
    assert_int_equal(start(untrusted, FORWARDER_TC, 1), 0);
    assert_memory_equal(driver.groups, groups, sizeof(groups));
    assert_true(nic.virtual_function);
}

static void bridge_refuses_a_function_that_keeps_its_filters(void **state)
{
    const struct stand_in untrusted = {.name = "net_iavf", .promiscuous_result = -ENOTSUP};

    (void)state;
    assert_true(start(untrusted, FORWARDER_BRIDGE, 1) < 0);
    assert_non_null(strstr(error.message, "trust on spoofchk off"));
}

static void a_function_that_its_host_resets_is_given_up(void **state)
{
    struct nic_link link = {0};

    (void)state;
    assert_int_equal(start((struct stand_in){.name = "net_iavf"}, FORWARDER_DPDK, 1), 0);
    nic_link_watch(&link, driver.ethdev, -1);
    assert_null(link.lost);
    assert_non_null(driver.on_reset);
    driver.on_reset(driver.ethdev, RTE_ETH_EVENT_INTR_RESET, driver.on_reset_argument, NULL);
    assert_true(link.lost && link.interrupted);
    nic_link_unwatch(&link);
}

/* The guest that has this NIC has too few cores to show it. */
static void vmxnet3_receives_on_a_power_of_two_queues(void **state)
{
    (void)state;
    assert_int_equal(start((struct stand_in){.name = "net_vmxnet3"}, FORWARDER_DPDK, 3), 0);
    assert_int_equal(nic.rx_queues, 2);
    assert_false(nic.control_queue);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(thunderx_does_not_free_shared_buffers_early, detach),
        cmocka_unit_test_teardown(an_untrusted_function_joins_both_groups, detach),
        cmocka_unit_test_teardown(bridge_refuses_a_function_that_keeps_its_filters, detach),
        cmocka_unit_test_teardown(a_function_that_its_host_resets_is_given_up, detach),
        cmocka_unit_test_teardown(vmxnet3_receives_on_a_power_of_two_queues, detach),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
