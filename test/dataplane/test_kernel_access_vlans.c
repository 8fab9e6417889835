/* Access ports and VLANs. Most of it takes a kernel that has them, as `make test-vm` does. */
#include <linux/if_ether.h>
#include <string.h>

#include "lib/wire/bytes.h"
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

static void a_port_added_by_hand_is_reported_with_its_vlan(void **state)
{
    static const struct {
        const char *command;
        uint16_t vlan;
    } steps[] = {
        {"ip link set lan type bridge vlan_filtering 1", 1},
        {"bridge vlan del dev p3 vid 1", SPN_VLAN_NONE},
        {"bridge vlan add dev p3 vid 20-30", 20},
        {"bridge vlan add dev p3 vid 25 pvid", 25},
        {"ip link set lan type bridge vlan_filtering 0", 0},
    };
    struct testbed *bed = *state;

    TESTBED_RULES(bed, NULL);
    bed->settings.forwarder = FORWARDER_TC;
    bed->settings.access.bridged = false;
    start(bed);
    RUN("ip link add lan up type bridge; for p in spn0 p3; do ip link set $p master lan; done");
    AWAIT(bed, testbed_access(bed, "p3"));
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        testbed_reconcile(bed);
        RUN("%s", steps[i].command);
        AWAIT(bed, testbed_access(bed, "p3")->vlan == steps[i].vlan);
    }
}

/* Whether our claim that names one VLAN is heard inside, if it comes with that tag or with none. */
static bool comes_back(struct testbed *bed, uint16_t named, uint16_t tag)
{
    struct raw_frame claim = testbed_claim(bed, TESTBED_ID);
    uint8_t *type = claim.bytes + 2 * (size_t)ETH_ALEN;

    put_integer(claim.bytes + SPN_CLAIM_VLAN_AT, named, sizeof(named));
    if (tag) {
        memmove(type + sizeof(uint32_t), type, claim.size);
        put_integer(type, (uint32_t)ETH_P_8021Q << 16 | tag, sizeof(uint32_t));
        claim.size += sizeof(uint32_t);
    }
    bed->claims_inside = 0;
    testbed_send(bed, "far0", &claim);
    dataplane_poll(bed->dataplane);
    return bed->claims_inside;
}

static void a_claim_comes_back_only_in_its_own_vlan(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link add spn0 type bridge vlan_filtering 1; ip link set p2 master spn0");
    TESTBED_RULES(bed, "p2");
    start(bed);
    assert_int_equal(testbed_access(bed, "p2")->vlan, 0);
    assert_true(comes_back(bed, 0, 0) && comes_back(bed, 0, 20));
    assert_true(comes_back(bed, 1, 0) && comes_back(bed, 10, 0xe000 | 10));
    assert_false(comes_back(bed, 10, 0) || comes_back(bed, 10, 20) || comes_back(bed, 1, 20));

    RUN("bridge vlan add dev p0 vid 10 pvid untagged");
    dataplane_poll(bed->dataplane);
    assert_true(comes_back(bed, 10, 0));
    assert_false(comes_back(bed, 1, 0));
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
        TESTBED_TEST(a_port_added_by_hand_is_reported_with_its_vlan),
        TESTBED_TEST(a_claim_comes_back_only_in_its_own_vlan),
    };

    testbed_require_namespaces();
    if (testbed_in_guest())
        return cmocka_run_group_tests(vlan_tests, NULL, NULL);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
