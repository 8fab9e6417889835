#include "dataplane/kernel/leftovers.h"

#include <string.h>
#include <syslog.h>

#include "dataplane/base/encapsulation.h"
#include "dataplane/kernel/gate.h"
#include "dataplane/kernel/tunnel.h"
#include "dataplane/netlink/filter.h"
#include "dataplane/port/tap.h"

/* One pass over the marked interfaces. */
struct sweep {
    struct netlink *netlink;
    const struct context *context; /* NULL without a running dataplane */
    int (*treat)(const struct sweep *sweep, const struct link *link, struct error *error);
    bool exclusive; /* an interface that is claimed is a failure */
    int failure;    /* the first; the other interfaces are treated all the same */
    struct error *cause;
};

static int treat_if_unclaimed(void *argument, const struct link *link, struct error *error)
{
    struct sweep *sweep = argument;
    struct claims claims = {0};

    if (link->role == ROLE_NONE ||
        (sweep->context && claim_is_held(&sweep->context->claims, link->name)))
        return 0;
    int result = claim_take(&claims, link->name, error);
    if (result == -EBUSY && !sweep->exclusive)
        return 0;
    if (!result && sweep->treat && (result = sweep->treat(sweep, link, error)))
        error_prefix(error, "%s: ", link->name);
    claims_drop_all(&claims);
    if (result && result != -ENODEV && !sweep->failure) {
        sweep->failure = result;
        *sweep->cause = *error;
    }
    return 0;
}

static int run(struct sweep sweep, struct error *error)
{
    struct error latest;

    sweep.cause = error;
    const int result = link_each(sweep.netlink, treat_if_unclaimed, &sweep, &latest);
    if (result)
        return FAIL(error, -result, "cannot list the interfaces: %s", latest.message);
    return sweep.failure;
}

static int run_alone(struct sweep sweep, struct error *error)
{
    int result = netlink_open(&sweep.netlink, error);

    if (!result)
        result = run(sweep, error);
    netlink_close(sweep.netlink);
    return result;
}

int leftovers_withdraw_port(struct netlink *netlink, const struct link *link, struct error *error)
{
    int result = gate_remove(netlink, link, error);

    if (!result)
        result = filter_withdraw(netlink, link->index, error);
    if (result)
        return result;
    link_queue_flag(netlink, link->index, IFF_ALLMULTI, false);
    link_queue_unmark(netlink, link);
    return netlink_commit(netlink, error);
}

int leftovers_clear_port(const struct context *context, const struct link *link,
                         struct error *error)
{
    static const struct {
        enum filter_priority priority;
        enum forwarder_kind owner;
    } filters[] = {
        {PRIORITY_TREES, FORWARDER_TC},
        {PRIORITY_DATA, FORWARDER_DPDK},
        {PRIORITY_GUARD, FORWARDER_BRIDGE},
        {PRIORITY_OWN_CONTROL, FORWARDER_BRIDGE},
    };
    const enum forwarder_kind kind = context->settings.forwarder;
    int result = kind == FORWARDER_BRIDGE ? 0 : gate_remove(context->netlink, link, error);

    for (size_t i = 0; !result && i < COUNT_OF(filters); i++)
        if (filters[i].owner != kind)
            result = filter_clear(context->netlink,
                                  (struct filter_place){link->index, filters[i].priority}, error);
    return result;
}

static int withdraw(const struct sweep *sweep, const struct link *link, struct error *error)
{
    if (link->role == ROLE_PORT)
        return leftovers_withdraw_port(sweep->netlink, link, error);
    const int result = link->role == ROLE_HELPER ? tunnel_remove_rule(sweep->netlink, error) : 0;
    return result ? result : link_delete(sweep->netlink, link->index, error);
}

/* With a daemon */

static bool serves(const struct link *link, enum forwarder_kind kind)
{
    return (kind == FORWARDER_BRIDGE && link->kind == LINK_BRIDGE) ||
           (kind == FORWARDER_TC && link->kind == LINK_VXLAN && link->vni == ENCAPSULATION_VNI);
}

int leftovers_check(const struct context *context, struct error *error)
{
    const enum forwarder_kind kind = context->settings.forwarder;
    const char *name = context->settings.interface;
    struct link link;
    const int result = link_get(context->netlink, name, &link, error);

    if (result || !link.index)
        return result;
    if (kind == FORWARDER_BRIDGE && link.runs_stp)
        return FAIL(error, EINVAL,
                    "interface %s runs STP; turn it off: ip link set %s type bridge stp_state 0",
                    name, name);
    if (link.role == ROLE_INTERFACE || serves(&link, kind))
        return 0;
    if (kind == FORWARDER_DPDK)
        return tap_check(&link, error);
    return FAIL(error, EINVAL, "interface %s exists and is not %s", name,
                kind == FORWARDER_BRIDGE ? "a bridge" : "one that the tc forwarder made");
}

/* A bridge of ours under another name stays, since it may have access ports and addresses. */
static int clear_away(const struct sweep *sweep, const struct link *link, struct error *error)
{
    if (link->kind == LINK_BRIDGE)
        return 0;
    context_log(sweep->context, LOG_NOTICE, "%s %s, which the configuration no longer needs",
                link->role == ROLE_PORT ? "closing" : "deleting", link->name);
    return withdraw(sweep, link, error);
}

int leftovers_sweep(const struct context *context, struct error *error)
{
    const struct sweep sweep = {
        .netlink = context->netlink, .context = context, .treat = clear_away};
    struct link link;
    int result = run(sweep, error);

    if (!result)
        result = link_get(context->netlink, context->settings.interface, &link, error);
    if (result || link.role != ROLE_INTERFACE || serves(&link, context->settings.forwarder))
        return result;
    context_log(context, LOG_NOTICE, "deleting %s, which another forwarder made", link.name);
    return link_delete(context->netlink, link.index, error);
}

/* Without a daemon */

static int close_port(const struct sweep *sweep, const struct link *link, struct error *error)
{
    if (link->role == ROLE_INTERFACE)
        return 0;
    if (link->role == ROLE_PORT && link->bridge)
        gate_queue(sweep->netlink, link->index, false);
    const int result = netlink_commit(sweep->netlink, error);
    if (result)
        return result;
    return filter_clear(sweep->netlink, (struct filter_place){link->index, PRIORITY_TREES}, error);
}

int dataplane_close_ports(struct error *error)
{
    return run_alone((struct sweep){.treat = close_port}, error);
}

int dataplane_withdraw(struct error *error)
{
    int result = run_alone((struct sweep){.exclusive = true}, error);

    if (!result)
        result = dataplane_close_ports(error);
    return result ? result : run_alone((struct sweep){.treat = withdraw}, error);
}
