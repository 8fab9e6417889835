/* A DPDK device under a kernel forwarder. It has a program of its own, since DPDK starts once. */
#include "test/support/testbed.h"

static void the_tap_of_a_device_is_kept_fit_for_data(void **state)
{
    struct testbed *bed = *state;

    bed->settings.ports[3] =
        (struct port_settings){.name = "d0", .device = "net_af_packet0,iface=p3"};
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(3));
    testbed_audit(bed);
    RUN("ip link set d0 down");
    AWAIT(bed, shell("ip link show d0 | grep -q 'state UP'"));
    testbed_audit(bed);
    RUN("ip link set d0 mtu 576");
    AWAIT(bed, shell("ip link show d0 | grep -q 'mtu 1500.*state UP'"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(the_tap_of_a_device_is_kept_fit_for_data),
    };

    testbed_require_namespaces();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
