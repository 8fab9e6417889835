#include "dataplane/access/entry.h"

#include <string.h>
#include <syslog.h>

#include "dataplane/access/claim_socket.h"
#include "dataplane/access/device.h"
#include "dataplane/access/learned.h"
#include "dataplane/access/member.h"
#include "dataplane/access/selection.h"
#include "dataplane/bridge/gate.h"
#include "lib/base/text.h"

/* Longer than the routers go on announcing after a takeover. */
#define JUST_OPENED (3 * SPN_SECOND)

static struct netlink *netlink_of(const struct access_entry *entry)
{
    return entry->bridge->runtime->netlink;
}

static spn_time monotonic_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (spn_time)now.tv_sec * SPN_SECOND + (spn_time)now.tv_nsec / 1000;
}

static bool has_link(const struct netdev *netdev)
{
    return netdev->carrier && !netdev->dormant;
}

static bool same_link(const struct netdev *a, const struct netdev *b)
{
    return has_link(a) == has_link(b) && a->carrier_changes == b->carrier_changes;
}

/* Reporting */

static void tell_listener(struct access_entry *entry)
{
    const struct dataplane_listener *listener = &entry->bridge->runtime->listener;

    entry->state.open = entry->open;
    entry->reported = true;
    listener->access(listener->context, entry->number, &entry->state);
}

static void report(struct access_entry *entry, const struct port_state *link)
{
    if (entry->reported && port_state_equal(link, &entry->state.link))
        return;
    entry->state.link = *link;
    tell_listener(entry);
}

void access_entry_set_vlan(struct access_entry *entry, uint16_t vlan)
{
    if (vlan == entry->state.vlan)
        return;
    entry->state.vlan = vlan;
    tell_listener(entry);
}

void access_entry_report_absent(struct access_entry *entry, const char *reason)
{
    struct port_state link = {0};

    text_format(link.absence, "%s", reason);
    report(entry, &link);
}

/* Somebody else's gate, as of 802.1X, counts as a link: claims must not go where data does not. */
static void report_present(struct access_entry *entry)
{
    const struct netdev *netdev = &entry->netdev;
    struct port_state link = {
        .present = true,
        .carrier = has_link(netdev) && (entry->gated || netdev->running),
        .carrier_changes = entry->link_changes,
        .mtu = netdev->mtu,
    };
    const char *absence = entry->device ? access_device_absence(entry->device) : NULL;

    memcpy(link.mac, netdev->mac, sizeof(link.mac));
    if (absence)
        access_entry_report_absent(entry, absence);
    else
        report(entry, &link);
}

void access_entry_follow_device(struct access_entry *entry)
{
    if (entry->device && entry->usable)
        report_present(entry);
}

/* The gate */

static int mark(struct access_entry *entry, struct error *error)
{
    return netdev_mark_access(netlink_of(entry), &entry->netdev,
                              entry->state.by_hand ? ROLE_GUARDED : ROLE_ACCESS,
                              entry->bridge->runtime->settings.interface, error);
}

static int close_gate(struct access_entry *entry, struct error *error)
{
    const int result = member_close(netlink_of(entry), entry->netdev.index, error);

    entry->close_pending = result != 0;
    if (!result)
        entry->netdev.running = false;
    return result;
}

static int open_gate(struct access_entry *entry, struct error *error)
{
    const int result = member_open(netlink_of(entry), &entry->netdev, error);

    entry->netdev.running = !result;
    return result;
}

/* The election takes the port for closed, as soon as it hears of this. */
static void start_anew(struct access_entry *entry)
{
    entry->link_changes++;
    if (entry->gated && entry->open) {
        entry->open = false;
        entry->close_pending = true;
    }
}

/* While the bridge is down or runs STP, opening anew would cure nothing and bring more events. */
static bool needs_reopening(const struct access_entry *entry)
{
    const struct netdev *netdev = &entry->netdev;
    struct netdev master;

    return gate_is_overruled(netdev->running, &netdev->options) &&
           !netdev_get_by_index(netlink_of(entry), netdev->master, &master, &(struct error){0}) &&
           master.up && !master.bridge.stp;
}

static int restore_gate(struct access_entry *entry, struct error *error)
{
    const struct netdev *netdev = &entry->netdev;
    int result = 0;

    if (entry->open ? needs_reopening(entry) : entry->close_pending || netdev->running)
        result = close_gate(entry, error);
    if (result || !entry->open || netdev->running)
        return result;
    if (open_gate(entry, error))
        start_anew(entry); /* if the next open fails too, the election raises the alarm */
    return 0;
}

/* The bridge */

/* Each try makes the interface dormant for a moment, so one that is hopeless is not repeated. */
static int give_up_if_hopeless(struct access_entry *entry, int failure, struct error *error)
{
    struct netdev master;
    struct error ignored;

    if (failure != -EINVAL && failure != -EBUSY && failure != -EOPNOTSUPP && failure != -ELOOP)
        return failure;
    if (netdev_get_by_index(netlink_of(entry), entry->bridge->master.index, &master, &ignored) ||
        !master.index)
        return FAIL(error, EAGAIN, "the bridge has just been deleted");
    if (member_release(netlink_of(entry), &entry->netdev,
                       host_bridge_has(entry->bridge, &entry->netdev), &ignored))
        return failure;
    entry->refused = true;
    runtime_log(entry->bridge->runtime, LOG_WARNING, "access port %s: %s", entry->state.name,
                error->message);
    return failure;
}

static int join(struct access_entry *entry, struct error *error)
{
    const struct host_bridge *bridge = entry->bridge;
    struct netdev *netdev = &entry->netdev;
    const bool moves = netdev->master && !host_bridge_has(bridge, netdev);
    int result = netdev->role == ROLE_ACCESS
                     ? 0
                     : selection_check_hardware(netlink_of(entry), netdev, error);

    if (!result)
        result = mark(entry, error);
    if (!result)
        result = gate_join_bridge(netlink_of(entry), netdev, bridge->master.index, error);
    if (!result && moves)
        runtime_log(bridge->runtime, LOG_WARNING, "access port %s: moved to %s from another master",
                    netdev->name, bridge->master.name);
    return give_up_if_hopeless(entry, result, error);
}

/* A listed port waits outside while there is no bridge in which its gate would hold. */
static int restore_membership(struct access_entry *entry, struct error *error)
{
    struct netdev *netdev = &entry->netdev;

    if (entry->state.by_hand)
        return mark(entry, error)
                   ?: gate_join_bridge(netlink_of(entry), netdev, netdev->master, error);
    if (host_bridge_has_gates(entry->bridge))
        return join(entry, error);
    if (netdev->gated && !netdev->bridged)
        return mark(entry, error);
    return mark(entry, error) ?: gate_leave_bridge(netlink_of(entry), netdev, error);
}

/* Following the interface */

static int listen_for_claims(struct access_entry *entry, struct error *error)
{
    if (entry->claims)
        return 0;
    return claim_socket_open(&entry->claims, entry->bridge->runtime, entry->number,
                             entry->netdev.index, error);
}

void access_entry_attach(struct access_entry *entry, const struct netdev *netdev, bool adopt)
{
    entry->netdev = *netdev;
    entry->link_changes++;
    entry->gated = !entry->state.by_hand || netdev->role == ROLE_GUARDED;
    entry->open = !entry->gated || (adopt && netdev->role == ROLE_ACCESS && netdev->gated &&
                                    netdev->running && host_bridge_has(entry->bridge, netdev));
    entry->close_pending = !entry->open;
}

/* Returns with the cause in `error` if the port is of no use, even where nothing has failed. */
static int restore(struct access_entry *entry, const struct netdev *before, bool *usable,
                   struct error *error)
{
    struct error cause;
    int result = entry->gated ? restore_membership(entry, error) : 0;

    if (!entry->netdev.index)
        entry->netdev = *before; /* the event of its deletion will follow */
    if (!result)
        result = listen_for_claims(entry, error);
    *usable = !result && !host_bridge_check(entry->bridge, error);
    if (!*usable || !same_link(before, &entry->netdev))
        start_anew(entry);

    const int failure = entry->gated && !entry->refused ? restore_gate(entry, &cause) : 0;
    if (!failure)
        return result;
    *usable = false;
    start_anew(entry);
    return FAIL(error, -failure, "cannot close it: %s", cause.message);
}

int access_entry_update(struct access_entry *entry, const struct netdev *netdev,
                        struct error *error)
{
    const struct netdev before = entry->netdev;
    struct error cause;

    entry->netdev = *netdev;
    if (netdev->up > before.up || host_bridge_has(entry->bridge, netdev))
        entry->refused = false;
    if (entry->refused)
        return 0;

    const int result = restore(entry, &before, &entry->usable, &cause);
    if (entry->usable)
        report_present(entry);
    else
        access_entry_report_absent(entry, result == -ENODEV ? "" : cause.message);
    if (!result || result == -ENODEV || entry->refused)
        return 0;
    return FAIL(error, -result, "access port %s: %s", entry->state.name, cause.message);
}

bool access_entry_needs_update(const struct access_entry *entry, const struct netdev *event)
{
    const struct netdev *known = &entry->netdev;

    return !same_link(event, known) || event->up != known->up || event->master != known->master ||
           event->gated != known->gated || event->running != known->running ||
           event->nonce != known->nonce || event->mtu != known->mtu ||
           (entry->gated && event->running != entry->open) ||
           memcmp(event->mac, known->mac, sizeof(known->mac)) != 0 ||
           strcmp(event->name, known->name) != 0;
}

bool access_entry_is_overruled(const struct access_entry *entry, const struct bridge_port *report)
{
    return entry->gated && entry->open && gate_is_overruled(report->running, &report->options);
}

void access_entry_detach(struct access_entry *entry)
{
    struct claim_socket *claims = entry->claims;

    entry->claims = NULL; /* first, so that no claim is sent on it while it closes */
    if (claims)
        entry->earlier_drops += claim_socket_drops(claims);
    claim_socket_close(claims);
    entry->netdev = (struct netdev){0};
    entry->usable = false;
    entry->open = entry->refused = false;
}

/* For the election */

static int close_port(struct access_entry *entry, struct error *error)
{
    struct error ignored; /* a loop must end all the same, and the next update marks it */

    entry->open = false;
    if (!entry->netdev.index || entry->refused)
        return 0;
    entry->gated = true;
    mark(entry, &ignored);
    return close_gate(entry, error);
}

/* The election was held for the link that we last reported, and an event may be on its way. */
static int open_port(struct access_entry *entry, struct error *error)
{
    const struct netdev *known = &entry->netdev;
    struct netdev now;

    if (!entry->gated && known->index)
        return 0;
    if (!entry->state.link.carrier)
        return FAIL(error, ENOLINK, "it has no link");

    int result = netdev_get_by_index(netlink_of(entry), known->index, &now, error);
    if (!result &&
        (!same_link(&now, known) || now.nonce != known->nonce || now.master != known->master))
        result = FAIL(error, ENOLINK, "it has just changed");
    if (!result)
        result = open_gate(entry, error);
    if (result)
        return result;
    entry->open = true;
    entry->close_pending = false;
    entry->opened_at = monotonic_now();
    return 0;
}

int access_entry_set(struct access_entry *entry, bool open, struct error *error)
{
    if (access_entry_is_fast(entry))
        return access_device_set(entry->device, open, error);
    return open ? open_port(entry, error) : close_port(entry, error);
}

bool access_entry_just_opened(const struct access_entry *entry)
{
    return entry->open && entry->opened_at && monotonic_now() - entry->opened_at < JUST_OPENED;
}

void access_entry_send_claim(const struct access_entry *entry, const uint8_t *frame, size_t size)
{
    if (access_entry_is_fast(entry))
        access_device_send_claim(entry->device, frame, size);
    else if (entry->claims)
        claim_socket_send(entry->claims, frame, size);
}

size_t access_entry_get_hosts(const struct access_entry *entry,
                              struct spn_host hosts[SPN_MAX_HOSTS])
{
    const struct netdev *netdev = &entry->netdev;

    if (access_entry_is_fast(entry))
        return access_device_get_hosts(entry->device, hosts);
    return netdev->master ? learned_list(netlink_of(entry), netdev->master, netdev->index, hosts)
                          : 0;
}

void access_entry_set_hosts(const struct access_entry *entry, const struct spn_host *hosts,
                            size_t count)
{
    const int index = entry->netdev.index;

    if (access_entry_is_fast(entry))
        access_device_set_hosts(entry->device, hosts, count);
    else if (index && member_flush(netlink_of(entry), index, &(struct error){0}) == 0)
        learned_add(netlink_of(entry), &entry->bridge->master, index, hosts, count);
}

void access_entry_counters(const struct access_entry *entry, access_counter_fn *visit,
                           void *context)
{
    if (!access_entry_is_fast(entry))
        visit(context, entry->number, "claims_dropped",
              entry->earlier_drops + (entry->claims ? claim_socket_drops(entry->claims) : 0));
    if (entry->device)
        access_device_counters(entry->device, visit, context);
}
