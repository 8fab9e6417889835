#include "dataplane/cleanup.h"

#include <syslog.h>

#include "dataplane/access/member.h"
#include "dataplane/bridge/master.h"
#include "dataplane/dataplane.h"
#include "dataplane/forwarders.h"
#include "dataplane/netlink/filter.h"
#include "dataplane/port/multicast.h"

/* One visit to each marked interface. */
struct sweep {
    struct netlink *netlink;
    const struct runtime *runtime; /* NULL without a running dataplane */
    int (*action)(const struct sweep *sweep, const struct netdev *netdev, struct error *error);
    bool exclusive; /* an interface that is locked is a failure */
    int failure;    /* the first; the other interfaces are visited all the same */
    struct error *cause;
    dataplane_log_fn *log; /* or NULL */
    void *log_context;
};

static int visit_if_unlocked(void *argument, const struct netdev *netdev, struct error *error)
{
    struct sweep *sweep = argument;
    const char *lock = *netdev->owner ? netdev->owner : netdev->name;
    struct lock_set locks = {0};

    if (netdev->role == ROLE_NONE || (sweep->runtime && lock_is_held(&sweep->runtime->locks, lock)))
        return 0;
    int result = lock_acquire(&locks, lock, error);
    if (result == -EBUSY && !sweep->exclusive)
        return 0;
    if (!result && sweep->action && (result = sweep->action(sweep, netdev, error)))
        error_prefix(error, "%s: ", netdev->name);
    lock_release_all(&locks);
    if (result && result != -ENODEV && !sweep->failure) {
        sweep->failure = result;
        *sweep->cause = *error;
    }
    return 0;
}

static int do_sweep(struct sweep sweep, struct error *error)
{
    struct error latest;

    sweep.cause = error;
    const int result = netdev_each(sweep.netlink, visit_if_unlocked, &sweep, &latest);
    if (result)
        return FAIL(error, -result, "cannot list the interfaces: %s", latest.message);
    return sweep.failure;
}

static int sweep_without_daemon(struct sweep sweep, struct error *error)
{
    int result = netlink_open(&sweep.netlink, error);

    if (!result)
        result = do_sweep(sweep, error);
    netlink_close(sweep.netlink);
    return result;
}

/* `spared` may be NULL. */
static int clear_port(struct netlink *netlink, const struct netdev *netdev,
                      const struct forwarder_driver *spared, struct error *error)
{
    int result = 0;

    for (size_t i = 0; !result && i < COUNT_OF(forwarders); i++)
        if (forwarders[i] != spared)
            result = forwarders[i]->clear_port(netlink, netdev, error);
    return result;
}

int cleanup_withdraw_port(struct netlink *netlink, const struct netdev *netdev, struct error *error)
{
    int result = clear_port(netlink, netdev, NULL, error);

    if (!result)
        result = filter_withdraw(netlink, netdev->index, error);
    if (!result)
        result = multicast_leave(netlink, netdev, error);
    if (result)
        return result;
    netdev_queue_flag(netlink, netdev->index, IFF_ALLMULTI, false);
    netdev_queue_unmark(netlink, netdev);
    return netlink_commit(netlink, error);
}

int cleanup_clear_port(const struct runtime *runtime, const struct netdev *netdev,
                       struct error *error)
{
    return clear_port(runtime->netlink, netdev, forwarders[runtime->settings.forwarder], error);
}

static int withdraw_member(const struct sweep *sweep, const struct netdev *netdev,
                           struct error *error)
{
    const int result = member_withdraw(sweep->netlink, netdev, error);
    struct error note;

    if (result || !sweep->log || !member_is_held_closed(netdev))
        return result;
    error_format(&note,
                 "took %s out of its bridge, since it was closed to end a loop; "
                 "add it again once that is mended",
                 netdev->name);
    sweep->log(sweep->log_context, LOG_WARNING, note.message);
    return 0;
}

static int withdraw(const struct sweep *sweep, const struct netdev *netdev, struct error *error)
{
    int result = 0;

    if (netdev->role == ROLE_PORT)
        return cleanup_withdraw_port(sweep->netlink, netdev, error);
    if (member_is_marked(netdev))
        return withdraw_member(sweep, netdev, error);
    for (size_t i = 0; !result && i < COUNT_OF(forwarders); i++)
        if (netdev->role == ROLE_HELPER && forwarders[i]->clear_helper)
            result = forwarders[i]->clear_helper(sweep->netlink, netdev, error);
    return result ? result : netdev_delete(sweep->netlink, netdev->index, error);
}

/* With a daemon */

static bool is_of_another_kind(const struct runtime *runtime, const struct netdev *netdev)
{
    const enum netdev_kind kind = runtime_has_local_helper(runtime)
                                      ? NETDEV_BRIDGE
                                      : forwarders[runtime->settings.forwarder]->interface_kind;

    return netdev->role == ROLE_INTERFACE && netdev->kind != kind;
}

static int check_local_helper(const struct runtime *runtime, struct error *error)
{
    struct netdev netdev;
    const int result = netdev_get(runtime->netlink, LOCAL_HELPER_NAME, &netdev, error);

    if (result || !netdev.index || netdev.role == ROLE_HELPER)
        return result;
    return forwarders[runtime->settings.forwarder]->check_interface(&netdev, error);
}

int cleanup_check(const struct runtime *runtime, struct error *error)
{
    const bool bridged = runtime_has_local_helper(runtime);
    struct netdev netdev;
    int result = netdev_get(runtime->netlink, runtime->settings.interface, &netdev, error);

    if (!result && bridged)
        result = check_local_helper(runtime, error);
    if (result || !netdev.index || is_of_another_kind(runtime, &netdev))
        return result;
    if (bridged)
        return master_check(&netdev, error);
    return forwarders[runtime->settings.forwarder]->check_interface(&netdev, error);
}

/* A bridge of ours under another name stays, since it may have access ports and addresses. */
static int remove_unneeded(const struct sweep *sweep, const struct netdev *netdev,
                           struct error *error)
{
    if (netdev->kind == NETDEV_BRIDGE)
        return 0;
    runtime_log(sweep->runtime, LOG_NOTICE, "%s %s, which the configuration no longer needs",
                netdev->role == ROLE_PORT || member_is_marked(netdev) ? "closing" : "deleting",
                netdev->name);
    return withdraw(sweep, netdev, error);
}

int cleanup_sweep(const struct runtime *runtime, struct error *error)
{
    const struct sweep sweep = {
        .netlink = runtime->netlink,
        .runtime = runtime,
        .action = remove_unneeded,
        .log = runtime->listener.log,
        .log_context = runtime->listener.context,
    };
    struct netdev netdev;
    int result = do_sweep(sweep, error);

    if (!result)
        result = netdev_get(runtime->netlink, runtime->settings.interface, &netdev, error);
    if (result || !is_of_another_kind(runtime, &netdev))
        return result;
    runtime_log(runtime, LOG_NOTICE,
                "deleting %s, which another forwarder made, or this one %s 'access-ports'",
                netdev.name, runtime->settings.access.bridged ? "without" : "with");
    return netdev_delete(runtime->netlink, netdev.index, error);
}

/* Without a daemon */

static int close_port(const struct sweep *sweep, const struct netdev *netdev, struct error *error)
{
    int result = 0;

    if (member_is_marked(netdev)) /* what the guard has opened again stays so, like its peers */
        return netdev->role == ROLE_ACCESS ? member_close(sweep->netlink, netdev->index, error) : 0;
    for (size_t i = 0; !result && i < COUNT_OF(forwarders); i++)
        if (netdev->role != ROLE_INTERFACE && forwarders[i]->close_port)
            result = forwarders[i]->close_port(sweep->netlink, netdev, error);
    return result;
}

int dataplane_close_ports(struct error *error)
{
    return sweep_without_daemon((struct sweep){.action = close_port}, error);
}

int dataplane_withdraw(dataplane_log_fn *log, void *context, struct error *error)
{
    const struct sweep removal = {.action = withdraw, .log = log, .log_context = context};
    int result = sweep_without_daemon((struct sweep){.exclusive = true}, error);

    if (!result)
        result = dataplane_close_ports(error);
    return result ? result : sweep_without_daemon(removal, error);
}
