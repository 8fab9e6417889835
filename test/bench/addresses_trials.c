/*
 * The trials of the addresses benchmark. It cuts each tree link of a ring under each number of
 * learned addresses, and prints a line of JSON for each cut. The numbers take turns, so that
 * whatever else slows the machine slows them alike.
 */
#include <netlink/msg.h>
#include <sys/wait.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/program.h"
#include "ctrl/lab/emulator/emulator.h"
#include "ctrl/lab/emulator/netns.h"
#include "ctrl/lab/fault/fault.h"
#include "ctrl/lab/network/network.h"
#include "ctrl/lab/os/sandbox.h"
#include "ctrl/lab/os/system.h"
#include "ctrl/lab/probe/probe.h"
#include "test/bench/addresses_hosts.h"

#define TIMEOUT (25 * SPN_SECOND)

struct ring {
    struct pool pool;
    struct netstate state;
    struct emulator emulator;
    struct hosts hosts;
    struct graph_arc victim;
    struct error error;
};

static void require(const struct ring *ring, bool success)
{
    if (!success)
        exit(program_fail(STATUS_FAILED, "%s", ring->error.message));
}

static void apply(struct ring *ring, struct faults faults)
{
    const struct actions actions = faults_schedule(&ring->pool, &faults);

    VEC_EACH (action, &actions.list) {
        netstate_apply(&ring->state, action);
        require(ring, !emulator_apply(&ring->emulator, action, &ring->error));
    }
    require(ring, !emulator_finish(&ring->emulator, &ring->error));
}

static void apply_to_victim(struct ring *ring, enum fault_kind kind)
{
    struct fault fault = fault_new(kind);
    struct faults faults = {0};

    VEC_PUSH(&ring->pool, &fault.arcs, ring->victim);
    VEC_PUSH(&ring->pool, &faults.list, fault);
    apply(ring, faults);
}

static void cut_victim(void *ring)
{
    apply_to_victim(ring, FAULT_CUT);
}

/* The pause is for the flush that follows a switchover. */
static void settle(struct ring *ring)
{
    require(ring, !emulator_await_settled(&ring->emulator, TIMEOUT, &ring->error));
    sleep_until(clock_now() + 100 * SPN_MS);
}

/* With IPv6 off the routers send nothing themselves, so that a table holds still to be counted. */
static void plug_in_hosts(struct ring *ring, uint32_t router)
{
    static const char script[] = "echo 1 >/proc/sys/net/ipv6/conf/all/disable_ipv6; "
                                 "ip link add name access up master spn0 type veth peer name hosts "
                                 "&& ip link set hosts up";
    const char *const argv[] = {"sh", "-c", script, NULL};
    const int child = netns_spawn(router, argv, netns_path(router, "log").text, &ring->error);
    int status;

    require(ring, child > 0);
    if (waitpid(child, &status, 0) < 0 || status)
        exit(program_fail(STATUS_FAILED, "cannot plug hosts into r%u", router + 1));
}

static int count_idle_host(struct nl_msg *entry, void *count)
{
    struct nlattr *address = nlmsg_find_attr(nlmsg_hdr(entry), sizeof(struct ndmsg), NDA_LLADDR);

    *(uint32_t *)count += address && hosts_is_idle(nla_data(address));
    return NL_OK;
}

static void check_table(struct ring *ring, uint32_t router, uint32_t expected)
{
    struct nl_sock *netlink = netns_netlink(router, &ring->error);
    struct ndmsg query = {.ndm_family = AF_BRIDGE};
    uint32_t count = 0;

    require(ring, netlink);
    nl_socket_set_msg_buf_size(netlink, 32768); /* the kernel walks the table for each bufferful */
    nl_socket_modify_cb(netlink, NL_CB_VALID, NL_CB_CUSTOM, count_idle_host, &count);
    if (nl_send_simple(netlink, RTM_GETNEIGH, NLM_F_DUMP, &query, sizeof(query)) < 0 ||
        nl_recvmsgs_default(netlink) < 0 || count != expected)
        exit(program_fail(STATUS_FAILED, "r%u has learned %u addresses of %u", router + 1, count,
                          expected));
    nl_socket_free(netlink);
}

/* Empties every bridge's table with no part for the daemons, and returns how long that took. */
static spn_time empty_tables(struct ring *ring)
{
    spn_time spent = 0;

    for (uint32_t router = 0; router < HOSTS_ROUTERS; router++) {
        struct nl_sock *netlink = netns_netlink(router, &ring->error);
        struct nl_msg *request = nlmsg_alloc_simple(RTM_NEWLINK, 0);

        require(ring, netlink && request);
        nlmsg_append(request, &(struct ifinfomsg){0}, sizeof(struct ifinfomsg), NLMSG_ALIGNTO);
        nla_put_string(request, IFLA_IFNAME, "spn0");
        struct nlattr *info = nla_nest_start(request, IFLA_LINKINFO);
        nla_put_string(request, IFLA_INFO_KIND, "bridge");
        struct nlattr *data = nla_nest_start(request, IFLA_INFO_DATA);
        nla_put_flag(request, IFLA_BR_FDB_FLUSH);
        nla_nest_end(request, data);
        nla_nest_end(request, info);

        const spn_time began = clock_now();
        if (nl_send_sync(netlink, request) < 0)
            exit(program_fail(STATUS_FAILED, "cannot empty the table of r%u", router + 1));
        spent += clock_now() - began;
        nl_socket_free(netlink);
    }
    return spent;
}

static void measure_cut(struct ring *ring, uint32_t addresses)
{
    const uint32_t *ends = ring->state.graph->links.items[ring->victim.link].end;
    struct outages outages;

    hosts_announce(&ring->hosts, addresses);
    for (uint32_t router = 0; router < HOSTS_ROUTERS; router++)
        check_table(ring, router, addresses);
    require(ring, !hosts_measure(&ring->hosts, ends, cut_victim, ring, &outages, &ring->error));
    printf("{\"addresses\": %u, \"broadcast_ms\": %g, \"unicast_ms\": %g}\n", addresses,
           (double)outages.broadcast / SPN_MS, (double)outages.unicast / SPN_MS);

    apply_to_victim(ring, FAULT_MEND);
    settle(ring);
    empty_tables(ring);
}

static void measure_kernel(struct ring *ring, uint32_t addresses)
{
    hosts_announce(&ring->hosts, addresses);
    printf("{\"addresses\": %u, \"kernel_ms\": %g}\n", addresses,
           (double)empty_tables(ring) / SPN_MS);
}

/* The links that a broadcast crosses. */
static struct trace find_tree(struct ring *ring)
{
    static const uint32_t component[HOSTS_ROUTERS];
    struct trace trace = trace_new(&ring->pool, 0, component, HOSTS_ROUTERS);
    struct probe *probe = probe_open(&ring->state.lan, &ring->error);

    require(ring, probe && !probe_trace(probe, &ring->pool, &trace, 1, &ring->error) &&
                      !trace_check(&trace, &ring->state, component, &ring->error));
    probe_close(probe);
    return trace;
}

static void build(struct ring *ring, const struct lab_config_options *options)
{
    struct error *error = &ring->error;
    const struct graph *graph = network_load("ring:8", &(struct network_options){0}, error);
    struct lab_config config;

    require(ring, graph);
    ring->state = netstate_new(graph, ROUTER_STOPPED);
    require(ring, !lab_config_read(&ring->pool, graph, NULL, NULL, options, &config, error) &&
                      !emulator_check(graph, &config, error) &&
                      !sandbox_create(&(struct sandbox){0}, NULL, error) &&
                      !emulator_build(graph, &config, error) &&
                      !emulator_open(&ring->emulator, &ring->state, error));
    apply(ring, faults_start_all(&ring->pool, graph));
    for (uint32_t router = 0; router < HOSTS_ROUTERS; router++)
        plug_in_hosts(ring, router);
    require(ring, !hosts_open(&ring->hosts, error));
    settle(ring);
}

int main(int argc, char **argv)
{
    struct lab_config_options config = {0};
    const struct option_spec options[] = {LAB_CONFIG_OPTIONS(&config), {0}};
    const struct usage usage = {
        "COUNT...", "A count is a number of learned addresses.", options, 1, 8, NULL};
    char **counts = argv + program_parse(&usage, argc, argv);
    struct ring ring = {0};

    setlinebuf(stdout);
    build(&ring, &config);
    const struct trace tree = find_tree(&ring);
    for (uint32_t round = 0; round < tree.arcs.count; round++) {
        ring.victim = tree.arcs.items[round];
        for (char **count = counts; *count; count++) {
            const uint32_t addresses = (uint32_t)strtoul(*count, NULL, 10);

            measure_cut(&ring, addresses);
            if (round % 3 == 0) /* filling the tables takes most of the time */
                measure_kernel(&ring, addresses);
        }
    }
    hosts_close(&ring.hosts);
    return STATUS_OK;
}
