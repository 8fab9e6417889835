/* Access ports and VLANs. Most of it takes a kernel that has them, as `make test-vm` does. */
#include <string.h>

#include "test/support/testbed.h"

static void start(struct testbed *bed)
{
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
}

static void a_pattern_gives_up_what_a_port_comes_to_be_stacked_on(void **state)
{
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p[23]");
    strcpy(bed->settings.ports[2].name, "p2.5");
    start(bed);
    assert_non_null(testbed_access(bed, "p2"));
    RUN("ip link add link p2 name p2.5 up type vlan id 5");
    AWAIT(bed, !testbed_access(bed, "p2") && bed->states[2].carrier);
    RUN("! ip link show p2 | grep -E 'DORMANT|master'");

    dataplane_remove_port(bed->dataplane, 2);
    AWAIT(bed, testbed_access(bed, "p2"));
}

/* Hands p2 an untagged host, and returns how many it then has. */
static size_t inherit(struct testbed *bed, struct spn_host hosts[SPN_MAX_HOSTS])
{
    const spn_access port = testbed_access_number(bed, "p2");

    dataplane_set_hosts(bed->dataplane, port, &(struct spn_host){.mac = {2, 0, 0, 0, 0, 7}}, 1);
    return dataplane_get_hosts(bed->dataplane, port, hosts);
}

static void an_untagged_host_is_inherited_in_the_native_vlan_alone(void **state)
{
    static struct spn_host hosts[SPN_MAX_HOSTS];
    struct testbed *bed = *state;

    RUN("ip link add spn0 type bridge vlan_filtering 1; ip link set p2 master spn0;"
        "ip link set far2 addrgenmode none; bridge vlan add dev p2 vid 10 pvid untagged");
    TESTBED_RULES(bed, "p2");
    start(bed);
    testbed_set_access(bed, "p2", true);
    assert_int_equal(inherit(bed, hosts), 1);
    assert_int_equal(hosts[0].vlan, 10);
    RUN("bridge vlan del dev p2 vid 10");
    assert_int_equal(inherit(bed, hosts), 0);
}

static void a_bridge_that_does_not_filter_has_an_inherited_host_once(void **state)
{
    static struct spn_host hosts[SPN_MAX_HOSTS];
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p2");
    start(bed);
    testbed_set_access(bed, "p2", true);
    assert_int_equal(inherit(bed, hosts), 1);
    assert_int_equal(hosts[0].vlan, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(a_bridge_that_does_not_filter_has_an_inherited_host_once),
    };
    const struct CMUnitTest vlan_tests[] = {
        TESTBED_TEST(a_pattern_gives_up_what_a_port_comes_to_be_stacked_on),
        TESTBED_TEST(an_untagged_host_is_inherited_in_the_native_vlan_alone),
        TESTBED_TEST(a_bridge_that_does_not_filter_has_an_inherited_host_once),
    };

    testbed_require_namespaces();
    if (testbed_in_guest())
        return cmocka_run_group_tests(vlan_tests, NULL, NULL);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
