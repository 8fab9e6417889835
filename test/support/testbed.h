/*
 * One dataplane in a network namespace of its own, with the test at the far end of every cable.
 *
 * Port N is the veth pN, whose peer is farN. What the dataplane does is judged by the frames that
 * arrive there and on `interface`.
 */
#pragma once

#include "dataplane/dataplane.h"
#include "test/support/unit.h"

enum {
    TESTBED_PORTS = 4, /* unless a test adds more */
    TESTBED_ETHERTYPE = 0x88b5,
    TESTBED_ID = 0x0a000001,
    TESTBED_MAX_FRAME = 9014,
    LOCAL = DATAPLANE_MAX_PORTS, /* `interface`, where a port's number would be */
};

/* A set of ports and LOCAL. */
#define AT(place) (UINT64_C(1) << (place))

struct testbed {
    struct dataplane_settings settings;
    struct dataplane *dataplane;
    struct event_base *loop;
    struct error error;
    int listener; /* a packet socket that hears every interface */
    uint32_t serial;
    bool takes_beacons, takes_access; /* set them before opening */

    struct port_state states[DATAPLANE_MAX_PORTS];
    uint32_t heard[DATAPLANE_MAX_PORTS]; /* control frames */
    uint32_t beacons;
    struct access_state access[SPN_MAX_ACCESS]; /* the name is empty where the number is free */
    uint32_t claims[SPN_MAX_ACCESS], claims_inside;
    struct error fault; /* why it cannot forward, or empty */
    char log[4096];     /* its warnings and errors, while there is room */
};

/* Call it first in main. Exits with 77 if there can be no namespaces. */
void testbed_require_namespaces(void);
/* Whether this is `make test-vm`, whose kernel is sure to have VLANs, bonds and filtering bridges.
 */
bool testbed_in_guest(void);
/* For cmocka. The dataplane is not open yet, and its forwarder is the bridge. */
int testbed_set_up(void **state);
int testbed_tear_down(void **state);
#define TESTBED_TEST(test) cmocka_unit_test_setup_teardown(test, testbed_set_up, testbed_tear_down)

/* Makes the cable, and names the port in the settings. */
void testbed_plug(struct testbed *bed, int port);
int testbed_try_open(struct testbed *bed, bool adopt);
/* Also waits for carrier on the ports that exist. Closes any dataplane that is open. */
void testbed_open(struct testbed *bed, bool adopt);
/* Fails the test unless opening fails with those words. */
void testbed_expect_refusal(struct testbed *bed, const char *cause);
void testbed_close(struct testbed *bed);
/* With those new ports, or none for NULL, and with the settings' access ports. */
int testbed_reload(struct testbed *bed, const struct port_settings *added);
void testbed_install(struct testbed *bed, const struct spn_plan *plan);
void testbed_install_branches(struct testbed *bed, uint64_t ports);
uint64_t testbed_counter(const struct testbed *bed, const char *name);

/* Runs the event loop for a moment, and fails the test once `*turns` of them have been in vain. */
void testbed_turn(struct testbed *bed, uint32_t *turns, const char *awaited);
#define AWAIT(bed, condition)               \
    for (uint32_t turns = 0; !(condition);) \
    testbed_turn(bed, &turns, #condition)
/* Has the dataplane check the kernel's state, and waits until it has. */
void testbed_reconcile(struct testbed *bed);

/* Runs a command of the shell, and returns whether it succeeded. */
bool shell(const char *format, ...) PRINTF_LIKE(1);
#define RUN(...) assert_true(shell(__VA_ARGS__))

struct raw_frame {
    uint8_t bytes[TESTBED_MAX_FRAME];
    size_t size;
};

/* A broadcast that differs from every other. */
struct raw_frame testbed_frame(struct testbed *bed);
/* The same, with `size` bytes in all. */
struct raw_frame testbed_long_frame(struct testbed *bed, size_t size);
/* Likewise, to the address and with the ethertype of control frames. */
struct raw_frame testbed_control_frame(struct testbed *bed);
/* Likewise, with as much of that router's claim as the dataplane looks at. */
struct raw_frame testbed_claim(struct testbed *bed, spn_id router);
struct raw_frame testbed_encapsulate(const struct raw_frame *inner, spn_id source);

/* Sends on the interface of that name, and returns once the kernel is done with the frame. */
void testbed_send(struct testbed *bed, const char *name, const struct raw_frame *frame);
/* Where frames that end like this one have arrived since the last call. A duplicate fails. */
uint64_t testbed_arrivals(struct testbed *bed, const struct raw_frame *frame);
/* Likewise for RARP frames, wrapped or not, from the host whose address ends in that byte. */
uint64_t testbed_announcements(struct testbed *bed, uint8_t host);
/* Where a broadcast gets to from a port's far end or from LOCAL. If wrapped, it is `source`'s. */
uint64_t testbed_reach(struct testbed *bed, int from, spn_id source);

/*
 * Access ports. The far ends of p0 and p1 are routers, and those of the others are hosts.
 */

/* Leaves p0 and p1 as the only ports, and puts the rules, which NULL ends, in the settings. */
void testbed_set_rules(struct testbed *bed, const char *const *rules);
#define TESTBED_RULES(bed, ...) testbed_set_rules(bed, (const char *const[]){__VA_ARGS__, NULL})
/* Hands the dataplane the settings' rules and guard. */
void testbed_configure_access(struct testbed *bed);
/* NULL if the listener knows no such port. */
const struct access_state *testbed_access(const struct testbed *bed, const char *name);
spn_access testbed_access_number(const struct testbed *bed, const char *name);
/* Waits until the port has carrier, and then opens or closes it. */
void testbed_set_access(struct testbed *bed, const char *name, bool open);
/* A broadcast from the host whose address ends in that byte. */
struct raw_frame testbed_frame_from(struct testbed *bed, uint8_t host);
/*
 * Sends the frame from a place, wrapped if that is a router's end, and fails the test unless it
 * gets to just those places. It waits for the workers, if there are any.
 */
void testbed_expect_frame(struct testbed *bed, int from, const struct raw_frame *frame,
                          uint64_t places);
/* The same for a new broadcast. */
void testbed_expect(struct testbed *bed, int from, uint64_t places);
