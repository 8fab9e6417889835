/* What is particular to the bridge forwarder. */
#include <linux/if_ether.h>
#include <string.h>

#include "test/support/testbed.h"

static void an_open_port_falls_shut_with_its_carrier_without_a_daemon(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    testbed_close(bed);
    RUN("for s in down up; do ip link set far0 $s; ip link show p0 >/dev/null; done");
    assert_int_equal(testbed_reach(bed, 0, 0), 0);
    assert_int_equal(testbed_reach(bed, 1, 0), AT(LOCAL));
}

static void a_port_that_somebody_opens_or_closes_is_put_back(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    RUN("ip link set p2 state up; ip link set p1 state dormant");
    assert_int_equal(testbed_reach(bed, 0, 0), AT(2) | AT(LOCAL));
    AWAIT(bed, testbed_reach(bed, 0, 0) == (AT(1) | AT(LOCAL)));
}

/* Where unicast from far0 goes, to the host whose address ends in that byte. */
static uint64_t unicast_to(struct testbed *bed, uint8_t host)
{
    struct raw_frame frame = testbed_frame(bed);

    memcpy(frame.bytes, (uint8_t[]){2, 0, 0, 0, 0, host}, ETH_ALEN);
    testbed_send(bed, "far0", &frame);
    return testbed_arrivals(bed, &frame) & ~AT(LOCAL);
}

static void speak(struct testbed *bed, const char *far, uint8_t host)
{
    struct raw_frame frame = testbed_frame(bed);

    frame.bytes[2 * ETH_ALEN - 1] = host;
    testbed_send(bed, far, &frame);
}

static void a_flush_forgets_our_ports_and_spares_access_ports(void **state)
{
    struct testbed *bed = *state;

    bed->settings.ports[3].name[0] = '\0';
    RUN("ip link add spn0 type bridge; ip link set p3 master spn0");
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1) | AT(2));
    speak(bed, "far1", 11);
    speak(bed, "far3", 33);
    assert_int_equal(unicast_to(bed, 11), AT(1));
    assert_int_equal(unicast_to(bed, 33), AT(3));

    dataplane_flush(bed->dataplane);
    assert_int_equal(unicast_to(bed, 11), AT(1) | AT(2) | AT(3));
    assert_int_equal(unicast_to(bed, 33), AT(3));
}

static void a_bridge_that_was_there_loses_only_our_ports(void **state)
{
    struct testbed *bed = *state;

    bed->settings.ports[3].name[0] = '\0';
    RUN("ip link add name spn0 up type bridge; for p in p0 p1 p3; do ip link set $p master spn0; "
        "done");
    testbed_open(bed, true);
    assert_int_equal(testbed_reach(bed, 0, 0), 0);
    testbed_close(bed);
    assert_int_equal(dataplane_withdraw(&bed->error), 0);
    RUN("ip link show p3 >/dev/null; ip link show spn0 >/dev/null");
    assert_int_equal(testbed_reach(bed, LOCAL, 0), AT(3));
}

static void a_port_that_is_down_at_the_start_comes_up_closed(void **state)
{
    struct testbed *bed = *state;

    /* Unlike a veth, a VXLAN device keeps its carrier while it is down. */
    RUN("ip link del p3; ip link add name p3 up type vxlan id 1 dstport 4789");
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(3));
    testbed_close(bed);
    RUN("ip link show p3 | grep -q 'state UP'; ip link set p3 down");
    assert_int_equal(testbed_try_open(bed, false), 0);
    testbed_close(bed);
    RUN("ip link set p3 up; ip link show p3 | grep -q 'state DORMANT'");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(an_open_port_falls_shut_with_its_carrier_without_a_daemon),
        TESTBED_TEST(a_port_that_somebody_opens_or_closes_is_put_back),
        TESTBED_TEST(a_flush_forgets_our_ports_and_spares_access_ports),
        TESTBED_TEST(a_bridge_that_was_there_loses_only_our_ports),
        TESTBED_TEST(a_port_that_is_down_at_the_start_comes_up_closed),
    };

    testbed_require_namespaces();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
