#include "dataplane/access/host_bridge.h"

#include <linux/if_bridge.h>
#include <string.h>

#include "dataplane/access/member.h"
#include "dataplane/bridge/gate.h"
#include "dataplane/bridge/master.h"
#include "dataplane/bridge/option.h"
#include "dataplane/netlink/netlink.h"

void host_bridge_init(struct host_bridge *bridge, struct runtime *runtime)
{
    *bridge = (struct host_bridge){
        .runtime = runtime,
        .trunks = {.runtime = runtime, .master = &bridge->master},
    };
}

/* Whether `interface` is the bridge, as opposed to being in one. */
static bool is_interface(const struct host_bridge *bridge)
{
    return !bridge->runtime->encapsulates || runtime_has_local_helper(bridge->runtime);
}

/* Reconciling */

static int read_local(struct host_bridge *bridge, struct error *error)
{
    const struct runtime *runtime = bridge->runtime;
    struct netdev local = {0};
    const int result =
        runtime->local_index
            ? netdev_get_by_index(runtime->netlink, runtime->local_index, &local, error)
            : 0;

    if (!result)
        bridge->local = local;
    return result;
}

static int read_master(struct host_bridge *bridge, struct error *error)
{
    const struct runtime *runtime = bridge->runtime;
    struct netdev master = {0};
    int result = 0;

    if (is_interface(bridge))
        result = netdev_get(runtime->netlink, runtime->settings.interface, &master, error);
    else if (bridge->local.bridged)
        result = netdev_get_by_index(runtime->netlink, bridge->local.master, &master, error);
    if (!result)
        bridge->master = master.kind == NETDEV_BRIDGE ? master : (struct netdev){0};
    return result;
}

/* The helper has no gate: all that it leads to is behind the trees' own. */
static int restore_helper(struct host_bridge *bridge, struct error *error)
{
    static const uint8_t forwarding = BR_STATE_FORWARDING;
    struct netlink *netlink = bridge->runtime->netlink;
    struct netdev *helper = &bridge->local;

    if (helper->gated)
        gate_queue_removal(netlink, helper->index);
    if (helper->master != bridge->master.index)
        nla_put_u32(netdev_queue_change(netlink, helper->index), IFLA_MASTER, bridge->master.index);
    int result = netdev_bring_up(netlink, helper, runtime_interface_mtu(bridge->runtime), error)
                 ?: read_local(bridge, error) ?: options_restore(bridge->runtime, helper, error);
    if (!result && bridge->master.up && gate_is_overruled(helper->running, &helper->options)) {
        option_queue(netlink, helper->index, IFLA_BRPORT_STATE, &forwarding, sizeof(forwarding));
        result = netlink_commit(netlink, error);
    }
    if (!result)
        result = trunks_restore_helper(&bridge->trunks, helper->index, error);
    if (result)
        error_prefix(error, "%s: ", LOCAL_HELPER_NAME);
    return result;
}

int host_bridge_reconcile(struct host_bridge *bridge, struct error *error)
{
    int result = bridge->runtime->encapsulates ? read_local(bridge, error) : 0;

    if (result || !runtime_has_local_helper(bridge->runtime))
        return result ?: read_master(bridge, error);
    result = master_ensure(&bridge->master, bridge->runtime, error);
    if (result)
        read_master(bridge, &(struct error){0});
    return result || !bridge->local.index ? result : restore_helper(bridge, error);
}

static bool local_has_changed(const struct host_bridge *bridge, const struct netdev *event)
{
    const struct netdev *local = &bridge->local;

    if (event->deleted || event->master != local->master)
        return true;
    return runtime_has_local_helper(bridge->runtime) &&
           (!event->up || event->gated || event->mtu != runtime_interface_mtu(bridge->runtime) ||
            strcmp(event->name, local->name) != 0);
}

bool host_bridge_needs_reconcile(const struct host_bridge *bridge, const struct netdev *event)
{
    const struct runtime *runtime = bridge->runtime;
    const struct netdev *master = &bridge->master;

    if (event->index == bridge->local.index)
        return local_has_changed(bridge, event);
    if (is_interface(bridge))
        return (event->index == master->index ||
                strcmp(event->name, runtime->settings.interface) == 0) &&
               master_needs_reconcile(master, event);
    return event->index == master->index &&
           (event->up != master->up || event->bridge.stp != master->bridge.stp ||
            event->bridge.mst != master->bridge.mst ||
            event->bridge.vlan_filtering != master->bridge.vlan_filtering);
}

bool host_bridge_port_needs_reconcile(const struct host_bridge *bridge,
                                      const struct bridge_port *report)
{
    if (!runtime_has_local_helper(bridge->runtime))
        return false;
    if (report->index != bridge->local.index)
        return trunks_need_reconcile(&bridge->trunks, NULL, report);
    return !options_suit_tree(&report->options) ||
           (bridge->master.up && gate_is_overruled(report->running, &report->options)) ||
           trunks_helper_needs_reconcile(&bridge->trunks, report);
}

bool host_bridge_may_loop(const struct host_bridge *bridge, const struct netdev *event)
{
    return event->index == bridge->master.index && event->bridge.mst && !bridge->master.bridge.mst;
}

/* What it is good for */

bool host_bridge_has(const struct host_bridge *bridge, const struct netdev *netdev)
{
    return netdev->master && netdev->master == bridge->master.index;
}

bool host_bridge_has_gates(const struct host_bridge *bridge)
{
    return bridge->master.index && !bridge->master.bridge.mst;
}

/* On `interface`, STP is about to be turned off again. */
bool host_bridge_is_guarded(const struct host_bridge *bridge)
{
    return host_bridge_has_gates(bridge) && (is_interface(bridge) || !bridge->master.bridge.stp) &&
           bridge->runtime->settings.access.guard != LOOP_GUARD_OFF;
}

static bool lacks_helper(const struct host_bridge *bridge)
{
    return runtime_has_local_helper(bridge->runtime) &&
           !(bridge->local.up && host_bridge_has(bridge, &bridge->local));
}

bool host_bridge_differs(const struct host_bridge *a, const struct host_bridge *b)
{
    return a->master.index != b->master.index || a->master.up != b->master.up ||
           a->master.bridge.stp != b->master.bridge.stp ||
           a->master.bridge.mst != b->master.bridge.mst || lacks_helper(a) != lacks_helper(b);
}

int host_bridge_check(const struct host_bridge *bridge, struct error *error)
{
    const char *interface = bridge->runtime->settings.interface;

    if (bridge->master.index && lacks_helper(bridge))
        return FAIL(error, ENODEV, "%s is not in the bridge %s; the log says why",
                    LOCAL_HELPER_NAME, interface);
    if (bridge->master.index)
        return master_check_forwarding(&bridge->master, error);
    if (is_interface(bridge))
        return FAIL(error, ENODEV, "the bridge %s does not exist", interface);
    return FAIL(error, ENODEV, "it stays closed until %s is in its bridge again, or it leaves that",
                interface);
}

int host_bridge_flush(const struct host_bridge *bridge, struct error *error)
{
    const struct netdev *local = &bridge->local;
    const int result =
        local->bridged ? member_flush(bridge->runtime->netlink, local->index, error) : 0;

    if (result)
        error_prefix(error, "cannot flush the addresses learned on %s: ", local->name);
    return result;
}
