#include "dataplane/bridge/fdb.h"

#include <event2/event.h>
#include <linux/if_bridge.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <syslog.h>

#include "dataplane/base/blocking.h"
#include "dataplane/bridge/option.h"
#include "dataplane/netlink/netlink.h"
#include "lib/base/portset.h"

enum {
    LARGE_TABLE = 1024, /* entries; counting many more would itself hold up a repair */
};

/*
 * A long flush would hold up the news of a second cut, and any router that shares our kernel and
 * has a replacement to open. Those get a head start.
 */
static const struct timeval flush_delay = {.tv_usec = 5000};
/* Long enough for the barrier that follows a prune, whose graft brings a flush anyway. */
static const struct timeval chore_delay = {.tv_usec = 100000};

static void schedule(struct event *timer, const struct timeval *delay)
{
    if (!evtimer_pending(timer, NULL))
        evtimer_add(timer, delay);
}

static int index_of(const struct fdb *fdb, spn_port port)
{
    return fdb->runtime->ports[port]->netdev.index;
}

/* Backup ports. A failure to set one costs only time, since the kernel then flushes by itself. */

static void queue_backup(struct netlink *netlink, int index, uint32_t backup)
{
    option_queue(netlink, index, IFLA_BRPORT_BACKUP_PORT, &backup, sizeof(backup));
}

void fdb_queue_no_backup(struct netlink *netlink, int index)
{
    queue_backup(netlink, index, 0);
}

/* Each port gets the next. A lone port gets none, and its loss cannot be repaired anyway. */
static void set_backups(struct fdb *fdb)
{
    struct netlink *netlink = fdb->runtime->netlink;
    struct error ignored;

    PORTSET_EACH (port, &fdb->ports) {
        spn_port next = portset_next(&fdb->ports, port + 1);

        if (next == SPN_PORT_NONE)
            next = portset_next(&fdb->ports, 0);
        queue_backup(netlink, index_of(fdb, port), next == port ? 0 : index_of(fdb, next));
    }
    netlink_commit(netlink, &ignored);
    fdb->backups_set = true;
}

/* Flushing */

/* Asks for one entry past the limit. Netlink would list them all, or count only from Linux 6.7. */
static bool is_large(const struct fdb *fdb)
{
    struct __fdb_entry entry;
    unsigned long arguments[] = {BRCTL_GET_FDB_ENTRIES, (uintptr_t)&entry, 1, LARGE_TABLE};
    struct ifreq request = {.ifr_data = (void *)arguments};

    memcpy(request.ifr_name, fdb->runtime->settings.interface, sizeof(request.ifr_name));
    blocking_begin("the bridge's table");
    const bool large =
        ioctl(netlink_descriptor(fdb->runtime->netlink), SIOCDEVPRIVATE, &request) > 0;
    blocking_end();
    return large;
}

/*
 * A port's flush locks the table from start to end, which stops each processor that has an address
 * to learn. The bulk delete locks it for one entry at a time, so it goes first and leaves the flush
 * little to do. It cannot stand in for it: Linux before 5.19 refuses it, and in sparing the entries
 * that a controller has added it also spares those that a switch chip has learned.
 */
static void delete_in_bulk(const struct fdb *fdb)
{
    struct netlink *netlink = fdb->runtime->netlink;
    struct error ignored;

    PORTSET_EACH (port, &fdb->stale) {
        const struct ndmsg header = {
            .ndm_family = AF_BRIDGE, .ndm_ifindex = index_of(fdb, port), .ndm_flags = NTF_MASTER};
        struct nl_msg *request =
            netlink_queue(netlink, RTM_DELNEIGH, NLM_F_BULK, &header, sizeof(header));

        nla_put_u16(request, NDA_NDM_STATE_MASK, NUD_PERMANENT | NUD_NOARP);
        nla_put_u8(request, NDA_NDM_FLAGS_MASK, NTF_EXT_LEARNED);
        netlink_commit(netlink, &ignored);
    }
}

static int flush_port(struct fdb *fdb, const struct port *port, struct error *error)
{
    option_queue(fdb->runtime->netlink, port->netdev.index, IFLA_BRPORT_FLUSH, NULL, 0);
    const int result = netlink_commit_unless(fdb->runtime->netlink, ENODEV, error);

    if (result)
        error_prefix(error, "cannot flush the addresses learned on %s: ", port->netdev.name);
    else
        portset_remove(&fdb->stale, port->number);
    return result;
}

static int flush_stale(struct fdb *fdb, struct error *error)
{
    int failure = 0;

    PORTSET_EACH (port, &fdb->stale)
        failure = flush_port(fdb, fdb->runtime->ports[port], error) ?: failure;
    return failure;
}

static void on_timer(evutil_socket_t descriptor, short what, void *argument)
{
    struct fdb *fdb = argument;
    struct error error = {0};

    (void)descriptor, (void)what;
    if (!fdb->backups_set)
        set_backups(fdb);
    delete_in_bulk(fdb);
    if (flush_stale(fdb, &error))
        schedule(fdb->chore_timer, &chore_delay);
    if (error_is_new(&fdb->last_error, &error))
        runtime_log(fdb->runtime, LOG_WARNING, "%s", error.message);
    runtime_settle_soon(fdb->runtime);
}

int fdb_flush(struct fdb *fdb, struct spn_portset open, struct error *error)
{
    fdb->stale = portset_or(fdb->stale, portset_and(open, fdb->ports));
    if (!is_large(fdb))
        return flush_stale(fdb, error);
    schedule(fdb->flush_timer, &flush_delay);
    return 0;
}

void fdb_port_closed(struct fdb *fdb, spn_port port)
{
    if (!spn_portset_has(&fdb->ports, port))
        return;
    portset_add(&fdb->stale, port);
    schedule(fdb->chore_timer, &chore_delay);
}

/* Life cycle */

static void renew_backups(struct fdb *fdb)
{
    fdb->backups_set = false;
    schedule(fdb->chore_timer, &chore_delay);
}

void fdb_add_port(struct fdb *fdb, spn_port port)
{
    portset_add(&fdb->ports, port);
    renew_backups(fdb);
}

/* Its interface may be gone, so failures mean nothing. */
void fdb_remove_port(struct fdb *fdb, const struct port *port)
{
    struct error ignored;

    fdb_queue_no_backup(fdb->runtime->netlink, port->netdev.index);
    netlink_commit(fdb->runtime->netlink, &ignored);
    if (spn_portset_has(&fdb->stale, port->number))
        flush_port(fdb, port, &ignored);
    portset_remove(&fdb->stale, port->number);
    portset_remove(&fdb->ports, port->number);
    renew_backups(fdb);
}

int fdb_open(struct fdb *fdb, const struct runtime *runtime, struct error *error)
{
    *fdb = (struct fdb){
        .runtime = runtime,
        .flush_timer = evtimer_new(runtime->loop, on_timer, fdb),
        .chore_timer = evtimer_new(runtime->loop, on_timer, fdb),
    };
    if (fdb->flush_timer && fdb->chore_timer)
        return 0;
    fdb_close(fdb);
    return FAIL(error, ENOMEM, "out of memory");
}

void fdb_close(struct fdb *fdb)
{
    if (fdb->flush_timer)
        event_free(fdb->flush_timer);
    if (fdb->chore_timer)
        event_free(fdb->chore_timer);
}
