#include "test/support/testbed.h"

#include <event2/event.h>
#include <sched.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include <linux/if_ether.h>
#include <netinet/in.h>

enum {
    SKIPPED = 77,
    TURN_US = 2000,
    MAX_TURNS = 15000,
    LISTENER_BUFFER = 4 << 20,
};

bool shell(const char *format, ...)
{
    char name[] = "sh", option[] = "-ec", command[1024];
    char *const words[] = {name, option, command, NULL};
    va_list arguments;
    pid_t child;
    int status;

    va_start(arguments, format);
    vsnprintf(command, sizeof(command), format, arguments);
    va_end(arguments);
    return posix_spawnp(&child, name, NULL, NULL, words, environ) == 0 &&
           waitpid(child, &status, 0) == child && status == 0;
}

static bool write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "we");

    if (!file)
        return false;
    fputs(text, file);
    return fclose(file) == 0;
}

static bool become_root(void)
{
    char user[32], group[32];

    snprintf(user, sizeof(user), "0 %u 1", getuid());
    snprintf(group, sizeof(group), "0 %u 1", getgid());
    return unshare(CLONE_NEWUSER | CLONE_NEWNET) == 0 &&
           write_file("/proc/self/setgroups", "deny") && write_file("/proc/self/uid_map", user) &&
           write_file("/proc/self/gid_map", group);
}

bool testbed_in_guest(void)
{
    return getenv("IN_GUEST") != NULL;
}

void testbed_require_namespaces(void)
{
    cpu_set_t one = {0};

    if ((unshare(CLONE_NEWNET) < 0 && !become_root()) || access("/dev/net/tun", R_OK | W_OK) < 0) {
        puts("needs root or user namespaces, and /dev/net/tun");
        exit(SKIPPED);
    }
    /* On one core the kernel handles frames in the order in which they were sent. */
    CPU_SET(sched_getcpu(), &one);
    sched_setaffinity(0, sizeof(one), &one);
    setenv("PATH", "/usr/sbin:/usr/bin:/sbin:/bin", true);
}

void testbed_plug(struct testbed *bed, int port)
{
    RUN("printf '%%s\\n' 'link add name p%d type veth peer name far%d' 'link set p%d up' "
        "'link set far%d up' | ip -batch -",
        port, port, port, port);
    snprintf(bed->settings.ports[port].name, IFNAMSIZ, "p%d", port);
}

int testbed_set_up(void **state)
{
    struct testbed *bed = calloc(1, sizeof(*bed));
    const int buffer = LISTENER_BUFFER;

    *state = bed;
    if (!bed || unshare(CLONE_NEWNET) < 0)
        return -1;
    bed->settings = (struct dataplane_settings){
        .router_id = TESTBED_ID,
        .ethertype = TESTBED_ETHERTYPE,
        .mtu = ETH_DATA_LEN,
        .interface = "spn0",
    };
    bed->loop = event_base_new();
    bed->listener = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, htons(ETH_P_ALL));
    setsockopt(bed->listener, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof(buffer));
    write_file("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1");
    RUN("ip link set lo up");
    for (int port = 0; port < TESTBED_PORTS; port++)
        testbed_plug(bed, port);
    return 0;
}

int testbed_tear_down(void **state)
{
    struct testbed *bed = *state;

    testbed_close(bed);
    close(bed->listener);
    event_base_free(bed->loop);
    free(bed);
    return 0;
}

static void on_frame(void *context, spn_port port, const uint8_t *frame, size_t size)
{
    (void)frame, (void)size;
    ((struct testbed *)context)->heard[port]++;
}

static void on_port(void *context, spn_port port, const struct port_state *state)
{
    ((struct testbed *)context)->states[port] = *state;
}

static void on_interface(void *context, const struct spn_interface *interface)
{
    (void)context, (void)interface;
}

static void on_beacon(void *context, const uint8_t *frame, size_t size)
{
    (void)frame, (void)size;
    ((struct testbed *)context)->beacons++;
}

static void on_access(void *context, spn_access port, const struct access_state *state)
{
    struct access_state *known = &((struct testbed *)context)->access[port];

    if (state && *known->name) {
        assert_string_equal(state->name, known->name);
        assert_int_equal(state->by_hand, known->by_hand);
    }
    assert_true(state || *known->name);
    *known = state ? *state : (struct access_state){0};
}

static void on_claim(void *context, spn_access port, const uint8_t *frame, size_t size)
{
    struct testbed *bed = context;

    (void)frame, (void)size;
    ++*(port == SPN_ACCESS_INSIDE ? &bed->claims_inside : &bed->claims[port]);
}

static void on_claims_missed(void *context, spn_access port)
{
    (void)context, (void)port;
}

static void on_settle(void *context)
{
    (void)context;
}

static void on_log(void *context, int level, const char *message)
{
    struct testbed *bed = context;
    const size_t used = strlen(bed->log);

    print_message("    %s\n", message);
    if (level <= LOG_WARNING)
        snprintf(bed->log + used, sizeof(bed->log) - used, "%s\n", message);
}

static void on_fault(void *context, const char *cause)
{
    error_format(&((struct testbed *)context)->fault, "%s", cause ? cause : "");
}

int testbed_try_open(struct testbed *bed, bool adopt)
{
    const struct dataplane_listener listener = {
        .context = bed,
        .frame = on_frame,
        .port = on_port,
        .interface = on_interface,
        .beacon = bed->takes_beacons ? on_beacon : NULL,
        .access = bed->takes_access ? on_access : NULL,
        .claim = on_claim,
        .claims_missed = on_claims_missed,
        .settle = on_settle,
        .fault = on_fault,
        .log = on_log,
    };

    return dataplane_open(&bed->dataplane, &bed->settings, adopt, bed->loop, &listener,
                          &bed->error);
}

void testbed_open(struct testbed *bed, bool adopt)
{
    testbed_close(bed);
    if (testbed_try_open(bed, adopt))
        fail_msg("%s", bed->error.message);
    for (int port = 0; port < DATAPLANE_MAX_PORTS; port++)
        AWAIT(bed, !bed->states[port].present || bed->states[port].carrier);
}

void testbed_expect_refusal(struct testbed *bed, const char *cause)
{
    assert_true(testbed_try_open(bed, false) < 0);
    if (!strstr(bed->error.message, cause))
        fail_msg("%s", bed->error.message);
}

void testbed_close(struct testbed *bed)
{
    dataplane_close(bed->dataplane);
    bed->dataplane = NULL;
    memset(bed->states, 0, sizeof(bed->states));
    memset(bed->access, 0, sizeof(bed->access));
}

int testbed_reload(struct testbed *bed, const struct port_settings *added)
{
    static const struct port_settings none[DATAPLANE_MAX_PORTS];

    return dataplane_reload(bed->dataplane, added ?: none, &bed->settings.access, &bed->error);
}

void testbed_install(struct testbed *bed, const struct spn_plan *plan)
{
    if (dataplane_install(bed->dataplane, plan, &bed->error))
        fail_msg("%s", bed->error.message);
}

/* Asking for a link makes the kernel deal with a change of its carrier that is still pending. */
void testbed_install_branches(struct testbed *bed, uint64_t ports)
{
    RUN("for p in p0 p1 p2 p3; do ip link show $p >/dev/null 2>&1 || :; done");
    testbed_install(bed, &(struct spn_plan){.branches = {{ports}}});
    RUN("ip link show %s >/dev/null", bed->settings.interface);
}

struct wanted_counter {
    const char *name;
    uint64_t sum;
};

static void add_counter(void *context, spn_port port, const char *name, uint64_t value)
{
    struct wanted_counter *wanted = context;

    (void)port;
    if (strcmp(name, wanted->name) == 0)
        wanted->sum += value;
}

uint64_t testbed_counter(const struct testbed *bed, const char *name)
{
    struct wanted_counter wanted = {.name = name};

    dataplane_counters(bed->dataplane, add_counter, &wanted);
    return wanted.sum;
}

void testbed_turn(struct testbed *bed, uint32_t *turns, const char *awaited)
{
    if (++*turns > MAX_TURNS)
        fail_msg("waited in vain for %s", awaited);
    event_base_loopexit(bed->loop, &(struct timeval){.tv_usec = TURN_US});
    event_base_dispatch(bed->loop);
}

void testbed_reconcile(struct testbed *bed)
{
    const uint64_t before = testbed_counter(bed, "kernel_audits");

    RUN("tc qdisc add dev lo clsact; tc qdisc del dev lo clsact");
    AWAIT(bed, testbed_counter(bed, "kernel_audits") > before);
}
