#include "dataplane/bridge/dummy.h"

#include <event2/event.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "dataplane/base/blocking.h"
#include "dataplane/bridge/gate.h"
#include "dataplane/bridge/option.h"
#include "dataplane/netlink/netlink.h"

/* Longer than an epoch waits for a router that has stalled. */
static const struct timeval close_delay = {.tv_sec = 5};
/* A bridge that was given no address borrows the lowest of its ports'. */
static const uint8_t highest_address[SPN_MAC_SIZE] = {0xfe, 0xff, 0xff, 0xff, 0xff, 0xff};

/* A failure costs only the carrier, and the next call tries again. */
static void set_gate(struct dummy *dummy, bool open)
{
    struct error ignored;

    evtimer_del(dummy->close_timer);
    if (!dummy->index || dummy->open == open)
        return;
    gate_queue(dummy->runtime->netlink, dummy->index, open);
    if (!netlink_commit(dummy->runtime->netlink, &ignored))
        dummy->open = open;
}

static void on_close_timer(evutil_socket_t descriptor, short what, void *argument)
{
    struct dummy *dummy = argument;

    (void)descriptor, (void)what;
    set_gate(dummy, false);
    runtime_settle_soon(dummy->runtime);
}

static bool any_carrier(const struct runtime *runtime)
{
    PORT_EACH (port, runtime) {
        if (port->state.carrier)
            return true;
    }
    return false;
}

void dummy_follow(struct dummy *dummy, bool connected)
{
    if (connected || !any_carrier(dummy->runtime))
        set_gate(dummy, connected);
    else if (dummy->open && !evtimer_pending(dummy->close_timer, NULL))
        evtimer_add(dummy->close_timer, &close_delay);
}

/* The interface */

void dummy_remove(struct dummy *dummy)
{
    if (dummy->descriptor >= 0) {
        blocking_begin("a TAP");
        close(dummy->descriptor);
        blocking_end();
    }
    dummy->descriptor = -1;
    dummy->index = 0;
    dummy->open = false;
}

static int create(struct dummy *dummy, struct netdev *netdev, struct error *error)
{
    struct netlink *netlink = dummy->runtime->netlink;
    struct ifreq request = {.ifr_name = DUMMY_NAME "%d", .ifr_flags = IFF_TAP | IFF_NO_PI};

    dummy_remove(dummy);
    blocking_begin("a TAP");
    dummy->descriptor = open("/dev/net/tun", O_RDWR | O_CLOEXEC);
    const bool made = dummy->descriptor >= 0 && ioctl(dummy->descriptor, TUNSETIFF, &request) == 0;
    blocking_end();
    if (!made)
        return FAIL(error, errno, "cannot make a TAP: %s", strerror(errno));

    const int result = netdev_get(netlink, request.ifr_name, netdev, error);
    dummy->index = netdev->index;
    if (!result)
        netdev_suppress_ipv6(netlink, dummy->index);
    return result;
}

static bool is_intact(const struct dummy *dummy, int bridge, const struct netdev *netdev)
{
    return netdev->up && netdev->gated && netdev->master == bridge &&
           netdev->mtu == dummy->runtime->settings.mtu &&
           memcmp(netdev->mac, highest_address, sizeof(netdev->mac)) == 0;
}

/* Of all options only proxy_arp spares a port the floods that the bridge itself sends. */
static int set_up(const struct dummy *dummy, int bridge, const struct netdev *netdev,
                  struct error *error)
{
    static const uint8_t on = true;
    struct netlink *netlink = dummy->runtime->netlink;

    nla_put(netdev_queue_change(netlink, netdev->index), IFLA_ADDRESS, sizeof(highest_address),
            highest_address);
    gate_queue(netlink, netdev->index, false);
    const int result = netdev_bring_up(netlink, netdev, dummy->runtime->settings.mtu, error)
                           ?: netdev_set_master(netlink, netdev->index, bridge, error);
    if (result)
        return result;
    option_queue(netlink, netdev->index, IFLA_BRPORT_PROXYARP, &on, sizeof(on));
    return netlink_commit(netlink, error);
}

int dummy_ensure(struct dummy *dummy, int bridge, struct error *error)
{
    struct netdev netdev = {0};
    int result = 0;

    if (dummy->index)
        result = netdev_get_by_index(dummy->runtime->netlink, dummy->index, &netdev, error);
    if (!result && !netdev.index)
        result = create(dummy, &netdev, error);
    if (!result && is_intact(dummy, bridge, &netdev)) {
        dummy->open = netdev.running;
    } else if (!result) {
        dummy->open = false;
        result = set_up(dummy, bridge, &netdev, error);
    }
    if (result)
        error_prefix(error, "the bridge's dummy port: ");
    return result;
}

bool dummy_needs_reconcile(const struct dummy *dummy, int bridge, const struct netdev *netdev)
{
    return netdev->index == dummy->index &&
           (netdev->deleted || !is_intact(dummy, bridge, netdev) || netdev->running != dummy->open);
}

/* Life cycle */

int dummy_init(struct dummy *dummy, const struct runtime *runtime, struct error *error)
{
    *dummy = (struct dummy){
        .runtime = runtime,
        .descriptor = -1,
        .close_timer = evtimer_new(runtime->loop, on_close_timer, dummy),
    };
    return dummy->close_timer ? 0 : FAIL(error, ENOMEM, "out of memory");
}

void dummy_destroy(struct dummy *dummy)
{
    dummy_remove(dummy);
    event_free(dummy->close_timer);
}
