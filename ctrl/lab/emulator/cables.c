/*
 * A plug's ingress has two filters. The first, if there is loss, is a classic BPF program that
 * matches at random and has no action, so that the frame goes up to a network stack that has no use
 * for it. That needs neither netem nor gact, which small kernels lack. The second redirects every
 * frame out of the other plug.
 */
#include "ctrl/lab/emulator/cables.h"

#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/tc_act/tc_mirred.h>
#include <net/if.h>
#include <netlink/route/act/mirred.h>
#include <netlink/route/cls/u32.h>
#include <netlink/route/link/veth.h>
#include <netlink/route/qdisc.h>
#include <netlink/route/qdisc/tbf.h>
#include <unistd.h>

#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/emulator/netns.h"
#include "ctrl/lab/measure/stamp.h"

enum {
    /*
     * Above the index of any port. If both ends of a veth have the same index, the kernel reports
     * its carrier up to a second late.
     */
    FIRST_PLUG = 100000,
    PLUG_MTU = 65535,
    LOSS_PRIORITY = 1,
    PASS_PRIORITY = 2,
    FRAME_CHARGE = 60000, /* bytes; tbf adds them to each frame, and so in effect counts frames */
    BURST_FRAMES = 256,
    QUEUE_FRAMES = 32,
};

#define INGRESS TC_HANDLE(0xffffU, 0)
#define SHAPER TC_HANDLE(1U, 0)

static int plug_of(const struct graph *graph, struct graph_arc arc)
{
    return FIRST_PLUG + (int)graph_arc_tail(graph, arc) * SPN_MAX_PORTS +
           graph->links.items[arc.link].port[arc.from];
}

bool cable_arc_of_plug(const struct graph *graph, int ifindex, struct graph_arc *arc)
{
    const uint32_t router = (uint32_t)(ifindex - FIRST_PLUG) / SPN_MAX_PORTS;
    const uint32_t port = (uint32_t)(ifindex - FIRST_PLUG) % SPN_MAX_PORTS;

    if (router >= graph->routers.count || port >= graph->routers.items[router].ports.count)
        return false;
    *arc = graph->routers.items[router].ports.items[port];
    return true;
}

int cables_open(struct cables *cables, const struct graph *graph, struct error *error)
{
    *cables = (struct cables){graph, netns_netlink(NETNS_CABLES, error)};
    return cables->netlink ? 0 : -EIO;
}

void cables_close(struct cables *cables)
{
    nl_socket_free(cables->netlink);
    cables->netlink = NULL;
}

/* Turns what libnl returned into our kind of result. */
static int check(int result, const char *action, const char *modules, struct error *error)
{
    if (result >= 0)
        return 0;
    return FAIL(error, EIO, "cannot %s: %s (the kernel needs %s)", action, nl_geterror(result),
                modules);
}

static int add_veth(const struct cables *cables, struct graph_arc arc, uint32_t mtu, int namespace)
{
    const struct port_name name = arc_port_name(cables->graph, arc);
    struct rtnl_link *plug = rtnl_link_veth_alloc();
    char plug_name[32];

    if (!plug)
        return -NLE_NOMEM;
    snprintf(plug_name, sizeof(plug_name), "r%u-%s", graph_arc_tail(cables->graph, arc) + 1,
             name.text);
    rtnl_link_set_name(plug, plug_name);
    rtnl_link_set_ifindex(plug, plug_of(cables->graph, arc));
    rtnl_link_set_mtu(plug, PLUG_MTU);
    rtnl_link_set_txqlen(plug, QUEUE_FRAMES);

    struct rtnl_link *port = rtnl_link_veth_get_peer(plug);
    rtnl_link_set_name(port, name.text);
    rtnl_link_set_mtu(port, mtu);
    rtnl_link_set_ns_fd(port, namespace);
    const int result = rtnl_link_add(cables->netlink, plug, NLM_F_CREATE | NLM_F_EXCL);
    rtnl_link_put(port);
    rtnl_link_put(plug);
    return result;
}

static int add_qdisc(const struct cables *cables, struct graph_arc arc, const char *kind,
                     uint32_t parent, uint32_t handle)
{
    struct rtnl_qdisc *qdisc = rtnl_qdisc_alloc();

    if (!qdisc)
        return -NLE_NOMEM;
    rtnl_tc_set_ifindex(TC_CAST(qdisc), plug_of(cables->graph, arc));
    rtnl_tc_set_parent(TC_CAST(qdisc), parent);
    rtnl_tc_set_handle(TC_CAST(qdisc), handle);
    rtnl_tc_set_kind(TC_CAST(qdisc), kind);
    if (handle == SHAPER) {
        rtnl_tc_set_overhead(TC_CAST(qdisc), FRAME_CHARGE);
        rtnl_qdisc_tbf_set_rate(qdisc, CABLE_RATE * FRAME_CHARGE, BURST_FRAMES * FRAME_CHARGE, 0);
        rtnl_qdisc_tbf_set_limit(qdisc, PLUG_MTU);
    }
    const int result = rtnl_qdisc_add(cables->netlink, qdisc, NLM_F_CREATE);
    rtnl_qdisc_put(qdisc);
    return result;
}

/*
 * A loop fills the queue, and the claim that is to end it must neither wait long there nor be
 * turned away. So the queue is short, and drops its oldest frame. It takes its length from the
 * plug.
 */
static int limit_rate(const struct cables *cables, struct graph_arc arc)
{
    const int result = add_qdisc(cables, arc, "tbf", TC_H_ROOT, SHAPER);

    return result < 0 ? result : add_qdisc(cables, arc, "pfifo_head_drop", SHAPER | 1, 0);
}

static int make_port(const struct cables *cables, struct graph_arc arc, uint32_t mtu,
                     struct error *error)
{
    const uint32_t router = graph_arc_tail(cables->graph, arc);
    const int namespace = netns_open(router, error);

    if (namespace < 0)
        return namespace;
    const int result = add_veth(cables, arc, mtu, namespace);
    close(namespace);
    if (check(result, "make a port", "veth", error) ||
        check(add_qdisc(cables, arc, "ingress", TC_H_INGRESS, INGRESS), "make a cable",
              "sch_ingress", error))
        return -EIO;
    return netns_link_up(router, arc_port_name(cables->graph, arc).text, error);
}

static int create_cable(const struct cables *cables, const struct lan *lan, uint32_t link,
                        uint32_t mtu, struct error *error)
{
    const struct lan_cable *cable = lan_cable(lan, link);
    const bool may_loop = lan_is_switch(lan, lan->whole->links.items[link].end[1]);

    for (struct graph_arc arc = {link, 0}; arc.from < 2; arc.from++)
        if (make_port(cables, arc, mtu, error) ||
            (may_loop && check(limit_rate(cables, arc), "limit a cable", "sch_tbf", error)))
            return -EIO;
    if (cable_join(cables, link, error))
        return -EIO;
    return cable_set_carrier(cables, link, !cable || !cable->unplugged, error);
}

int cables_create(const struct lan *lan, uint32_t mtu, struct error *error)
{
    struct cables cables;
    int result = cables_open(&cables, lan->whole, error);

    for (uint32_t link = 0; link < lan->whole->links.count && !result; link++)
        result = create_cable(&cables, lan, link, mtu, error);
    cables_close(&cables);
    return result;
}

/* NULL if memory ran out. */
static struct rtnl_cls *new_filter(int plug, uint16_t priority, const char *kind)
{
    struct rtnl_cls *filter = rtnl_cls_alloc();

    if (filter) {
        rtnl_tc_set_ifindex(TC_CAST(filter), plug);
        rtnl_tc_set_parent(TC_CAST(filter), INGRESS);
        rtnl_tc_set_kind(TC_CAST(filter), kind);
        rtnl_cls_set_prio(filter, priority);
        rtnl_cls_set_protocol(filter, ETH_P_ALL);
    }
    return filter;
}

static int pass_frames(const struct cables *cables, struct graph_arc arc)
{
    struct rtnl_cls *filter = new_filter(plug_of(cables->graph, arc), PASS_PRIORITY, "u32");
    struct rtnl_act *redirect = rtnl_act_alloc();
    int result = -NLE_NOMEM;

    if (filter && redirect) {
        rtnl_cls_delete(cables->netlink, filter, 0); /* there is none the first time */
        rtnl_tc_set_kind(TC_CAST(redirect), "mirred");
        rtnl_mirred_set_action(redirect, TCA_EGRESS_REDIR);
        rtnl_mirred_set_policy(redirect, TC_ACT_STOLEN);
        rtnl_mirred_set_ifindex(redirect, plug_of(cables->graph, graph_arc_reverse(arc)));
        rtnl_u32_add_key_uint32(filter, 0, 0, 0, 0);
        rtnl_u32_set_cls_terminal(filter);
        rtnl_u32_add_action(filter, redirect);
        result = rtnl_cls_add(cables->netlink, filter, NLM_F_CREATE);
    }
    rtnl_act_put(redirect);
    rtnl_cls_put(filter);
    return result;
}

int cable_join(const struct cables *cables, uint32_t link, struct error *error)
{
    int result = pass_frames(cables, (struct graph_arc){link, 0});

    if (result >= 0)
        result = pass_frames(cables, (struct graph_arc){link, 1});
    return check(result, "join a cable", "cls_u32 and act_mirred", error);
}

int cable_set_carrier(const struct cables *cables, uint32_t link, bool carrier, struct error *error)
{
    int result = 0;

    for (uint8_t from = 0; from < 2 && result >= 0; from++) {
        struct ifinfomsg change = {
            .ifi_index = plug_of(cables->graph, (struct graph_arc){link, from}),
            .ifi_flags = carrier ? IFF_UP : 0,
            .ifi_change = IFF_UP,
        };
        result = nl_send_simple(cables->netlink, RTM_NEWLINK, 0, &change, sizeof(change));
        if (result >= 0)
            result = nl_wait_for_ack(cables->netlink);
    }
    return result < 0 ? FAIL(error, EIO, "cannot reach a cable: %s", nl_geterror(result)) : 0;
}

void cables_cut_all(const struct cables *cables)
{
    struct error ignored;

    for (uint32_t link = 0; link < cables->graph->links.count; link++)
        cable_set_carrier(cables, link, false, &ignored);
}

/*
 * A trace is sent once and is to show where frames go, so only a silent cable drops it. libnl does
 * not know the bpf classifier, so its options are added to the request by hand.
 */
static int add_loss(const struct cables *cables, struct rtnl_cls *filter, uint32_t percent)
{
    const struct sock_filter program[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_LEN, 0),
        BPF_STMT(BPF_ALU | BPF_SUB | BPF_K, STAMP_SIZE),
        BPF_STMT(BPF_MISC | BPF_TAX, 0),
        BPF_STMT(BPF_LD | BPF_W | BPF_IND, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, STAMP_TRACE, percent < 100 ? 4 : 0, 0),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_RANDOM),
        BPF_STMT(BPF_ALU | BPF_MOD | BPF_K, 100),
        BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, percent, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, UINT32_MAX), /* a match */
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    struct nl_msg *request;

    rtnl_tc_set_handle(TC_CAST(filter), 1);
    const int result = rtnl_cls_build_add_request(filter, NLM_F_CREATE | NLM_F_REPLACE, &request);
    if (result < 0)
        return result;
    struct nlattr *options = nla_nest_start(request, TCA_OPTIONS);
    nla_put_u16(request, TCA_BPF_OPS_LEN, COUNT_OF(program));
    nla_put(request, TCA_BPF_OPS, sizeof(program), program);
    nla_nest_end(request, options);
    return nl_send_sync(cables->netlink, request);
}

int cable_set_loss(const struct cables *cables, struct graph_arc arc, uint32_t percent,
                   struct error *error)
{
    struct rtnl_cls *filter = new_filter(plug_of(cables->graph, arc), LOSS_PRIORITY, "bpf");
    int result = -NLE_NOMEM;

    if (filter)
        result = percent ? add_loss(cables, filter, percent)
                         : rtnl_cls_delete(cables->netlink, filter, 0);
    rtnl_cls_put(filter);
    if (!percent && result == -NLE_OBJ_NOTFOUND)
        return 0;
    return check(result, "make a cable lose frames", "cls_bpf", error);
}
