/* The bridge forwarder, when somebody changes the bridge or the settings of its ports. */
#include <string.h>

#include "test/support/testbed.h"

static void a_bridge_that_is_down_is_a_fault_and_comes_back_with_the_last_tree(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    RUN("ip link set spn0 down");
    AWAIT(bed, strstr(bed->fault.message, "spn0 is down; bring it up: ip link set spn0 up"));
    testbed_install_branches(bed, AT(0) | AT(2));
    testbed_reconcile(bed);
    assert_int_equal(testbed_reach(bed, 0, 0), 0);

    RUN("ip link set spn0 up");
    assert_int_equal(testbed_reach(bed, 0, 0), AT(2) | AT(LOCAL));
    AWAIT(bed, !bed->fault.message[0]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(a_bridge_that_is_down_is_a_fault_and_comes_back_with_the_last_tree),
    };

    testbed_require_namespaces();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
