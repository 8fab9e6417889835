/* The testbed's access ports. */
#include "test/support/testbed.h"

#include <linux/if_ether.h>
#include <stdio.h>
#include <string.h>

enum {
    TREE_PORTS = 2,
    FAR_ROUTER = 0x0a000002,
};

void testbed_set_rules(struct testbed *bed, const char *const *rules)
{
    struct access_settings *access = &bed->settings.access;

    bed->takes_access = access->bridged = true;
    for (int port = TREE_PORTS; port < DATAPLANE_MAX_PORTS; port++)
        bed->settings.ports[port].name[0] = '\0';
    for (access->rule_count = 0; *rules; rules++)
        snprintf(access->rules[access->rule_count++].name, DATAPLANE_PATTERN_SIZE, "%s", *rules);
}

void testbed_configure_access(struct testbed *bed)
{
    if (testbed_reload(bed, NULL))
        fail_msg("%s", bed->error.message);
}

const struct access_state *testbed_access(const struct testbed *bed, const char *name)
{
    for (size_t port = 0; port < COUNT_OF(bed->access); port++)
        if (strcmp(bed->access[port].name, name) == 0)
            return &bed->access[port];
    return NULL;
}

spn_access testbed_access_number(const struct testbed *bed, const char *name)
{
    const struct access_state *state = testbed_access(bed, name);

    assert_non_null(state);
    return (spn_access)(state - bed->access);
}

static bool has_carrier(struct testbed *bed, const char *name)
{
    dataplane_poll(bed->dataplane);

    const struct access_state *state = testbed_access(bed, name);
    return state && state->link.carrier;
}

void testbed_set_access(struct testbed *bed, const char *name, bool open)
{
    AWAIT(bed, has_carrier(bed, name));
    if (dataplane_set_access(bed->dataplane, testbed_access_number(bed, name), open, &bed->error))
        fail_msg("%s", bed->error.message);
    RUN("ip link show %s >/dev/null", bed->settings.interface); /* which may now get carrier */
}

struct raw_frame testbed_frame_from(struct testbed *bed, uint8_t host)
{
    struct raw_frame frame = testbed_frame(bed);

    frame.bytes[2 * ETH_ALEN - 1] = host;
    return frame;
}

void testbed_expect_frame(struct testbed *bed, int from, const struct raw_frame *frame,
                          uint64_t places)
{
    const bool wrapped = from < TREE_PORTS && bed->settings.forwarder != FORWARDER_BRIDGE;
    const struct raw_frame sent = wrapped ? testbed_encapsulate(frame, FAR_ROUTER) : *frame;
    char far[IFNAMSIZ];

    snprintf(far, sizeof(far), "far%d", from);
    testbed_send(bed, from == LOCAL ? bed->settings.interface : far, &sent);

    uint64_t reached = testbed_arrivals(bed, frame);
    if (bed->settings.forwarder == FORWARDER_DPDK)
        AWAIT(bed, ((reached |= testbed_arrivals(bed, frame)) & places) == places);
    assert_int_equal(reached, places);
}

void testbed_expect(struct testbed *bed, int from, uint64_t places)
{
    const struct raw_frame frame = testbed_frame_from(bed, (uint8_t)(100 + from));

    testbed_expect_frame(bed, from, &frame, places);
}
