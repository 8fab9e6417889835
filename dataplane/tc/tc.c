/*
 * The tc forwarder: the kernel copies encapsulated frames from interface to interface, by filters.
 *
 * The tunnel for local traffic counts as one more port. Each port has an ingress table with the
 * sources that it accepts, so a source that comes by any other port finds no entry. An install
 * writes all that closes in one batch, and then all that opens in another.
 */
#include <stdlib.h>
#include <syslog.h>

#include "dataplane/forwarder/forwarder.h"
#include "dataplane/netlink/filter.h"
#include "dataplane/tc/ingress_table.h"
#include "dataplane/tc/programs.h"
#include "dataplane/tc/routing.h"
#include "dataplane/tc/tunnel.h"

struct tc {
    struct forwarder base;
    struct tunnel tunnel;
    struct ingress_tables tables;
    int clear_stamp; /* a program, or negative if it could not be loaded */
};

static struct tc *tc_of(const struct forwarder *forwarder)
{
    return CONTAINER_OF(forwarder, struct tc, base);
}

static void invalidate_tables(struct tc *tc)
{
    for (int i = 0; i < SLOT_COUNT; i++)
        tc->tables.slots[i].cached = false;
}

/* Filters in the other tables may lead to the interface that was here, or to the new one. */
static void set_interface(struct tc *tc, int slot, int index)
{
    tc->tables.slots[slot].index = index;
    invalidate_tables(tc);
}

static int clear_stamps(const struct tc *tc, int index, struct error *error)
{
    const struct filter_place place = {index, PRIORITY_CLEAR_STAMP};

    if (!index || tc->clear_stamp < 0)
        return 0;
    return program_ensure(tc->tables.netlink, place, tc->clear_stamp, error);
}

static int tc_reconcile(struct forwarder *forwarder, struct error *error)
{
    struct tc *tc = tc_of(forwarder);
    int result = tunnel_ensure(&tc->tunnel, forwarder->runtime, error);

    forwarder->runtime->local_index = tc->tunnel.interface;
    set_interface(tc, SLOT_LOCAL, tc->tunnel.tree);
    for (int i = 0; i < SLOT_COUNT; i++)
        result = clear_stamps(tc, tc->tables.slots[i].index, error) ?: result;
    return result;
}

static void tc_close(struct forwarder *forwarder)
{
    struct tc *tc = tc_of(forwarder);

    for (int i = 0; i < SLOT_COUNT; i++) {
        free(tc->tables.slots[i].held.items);
        free(tc->tables.slots[i].wanted.items);
    }
    program_close(tc->clear_stamp);
    tunnel_close(&tc->tunnel);
}

static int tc_open(struct forwarder *forwarder, struct error *error)
{
    struct tc *tc = tc_of(forwarder);
    struct ingress_tables *tables = &tc->tables;
    struct error cause;
    const int result = tunnel_open(&tc->tunnel, forwarder->runtime, error);

    if (result)
        return result;
    tc->clear_stamp = program_load_clear_stamp(&cause);
    if (tc->clear_stamp < 0)
        runtime_log(forwarder->runtime, LOG_NOTICE, "a port whose qdisc is fq may drop data: %s",
                    cause.message);
    tables->netlink = forwarder->runtime->netlink;
    for (int i = 0; i < SLOT_COUNT; i++)
        tables->slots[i].all = tables;
    return 0;
}

static int tc_attach(struct forwarder *forwarder, struct port *port, struct error *error)
{
    const int result = clear_stamps(tc_of(forwarder), port->netdev.index, error);

    if (!result)
        set_interface(tc_of(forwarder), port->number, port->netdev.index);
    return result;
}

static void tc_detach(struct forwarder *forwarder, struct port *port)
{
    set_interface(tc_of(forwarder), port->number, 0);
}

/* From a plan to entries */

static int want(struct ingress_tables *tables, uint32_t in, spn_id source, slotset out,
                struct error *error)
{
    const struct ingress_entry entry = {.source = source, .out = out & ~slot_bit(in)};

    if (in == SLOT_NONE || !entry.out)
        return 0;
    return ingress_entries_append(&tables->slots[in].wanted, entry, error);
}

static int translate(struct ingress_tables *tables, const struct spn_plan *plan,
                     struct error *error)
{
    slotset present = 0;
    int result = 0;

    for (int i = 0; i < SLOT_COUNT; i++) {
        tables->slots[i].wanted.count = 0;
        present |= tables->slots[i].index ? slot_bit(i) : 0;
    }
    const slotset branches = slots_with_local(&plan->branches) & present;
    for (int i = 0; !result && i < SLOT_COUNT; i++)
        if (branches & slot_bit(i))
            result = want(tables, i, ANY_SOURCE, branches, error);

    for (uint32_t i = 0; !result && i < plan->route_count; i++) {
        const struct spn_route *route = &plan->routes[i];
        result = want(tables, slot_of(route->in), route->source,
                      slots_with_local(&route->out) & present, error);
    }
    return result;
}

/* From entries to the kernel */

/* A table that cannot be read does not keep the others from closing. */
static int narrow(struct ingress_tables *tables, struct error *error)
{
    int failure = 0;

    for (int i = 0; i < SLOT_COUNT; i++)
        if (tables->slots[i].index && !tables->slots[i].cached)
            failure = ingress_table_read(&tables->slots[i], error) ?: failure;
    for (int i = 0; i < SLOT_COUNT; i++)
        if (tables->slots[i].cached)
            ingress_table_narrow(&tables->slots[i]);
    return netlink_commit(tables->netlink, error) ?: failure;
}

static int widen(struct ingress_tables *tables, struct error *error)
{
    int result = 0;

    for (int i = 0; !result && i < SLOT_COUNT; i++)
        if (tables->slots[i].cached)
            result = ingress_table_widen(&tables->slots[i], error);
    return netlink_commit(tables->netlink, error) ?: result;
}

static int write_plan(struct tc *tc, const struct spn_plan *plan, bool may_open,
                      struct error *error)
{
    int result = translate(&tc->tables, plan, error);

    if (!result)
        result = narrow(&tc->tables, error);
    if (!result && may_open)
        result = widen(&tc->tables, error);
    if (result)
        invalidate_tables(tc);
    return result;
}

/* The event of a deletion may not have reached us yet. */
static void forget_deleted(struct tc *tc)
{
    for (int i = 0; i < SLOT_COUNT; i++) {
        const int index = tc->tables.slots[i].index;
        struct netdev netdev;
        struct error ignored;
        if (index && !netdev_get_by_index(tc->tables.netlink, index, &netdev, &ignored) &&
            !netdev.index)
            set_interface(tc, i, 0);
    }
}

/* A refusal most often means that our copy was wrong, so a second try starts from the kernel's. */
static int tc_install(struct forwarder *forwarder, const struct spn_plan *plan, bool may_open,
                      struct error *error)
{
    struct tc *tc = tc_of(forwarder);

    if (!write_plan(tc, plan, may_open, error))
        return 0;
    forget_deleted(tc);
    const int result = write_plan(tc, plan, may_open, error);
    if (result)
        error_prefix(error, "cannot write the tc filters: ");
    return result;
}

static bool tc_needs_reconcile(const struct forwarder *forwarder, const struct netdev *netdev)
{
    return tunnel_needs_reconcile(&tc_of(forwarder)->tunnel, forwarder->runtime, netdev);
}

static int tc_close_port(struct netlink *netlink, const struct netdev *netdev, struct error *error)
{
    return filter_clear(netlink, netdev->index, PRIORITY_TREES, error);
}

static int tc_clear_port(struct netlink *netlink, const struct netdev *netdev, struct error *error)
{
    return tc_close_port(netlink, netdev, error)
               ?: filter_clear(netlink, netdev->index, PRIORITY_CLEAR_STAMP, error);
}

static void tc_counters(const struct forwarder *forwarder, dataplane_counter_fn *visit,
                        void *context)
{
    visit(context, SPN_PORT_NONE, "filter_writes", tc_of(forwarder)->tables.writes);
    visit(context, SPN_PORT_NONE, "local_drop_too_long",
          tunnel_too_long(&tc_of(forwarder)->tunnel, forwarder->runtime->netlink));
}

const struct forwarder_driver tc_forwarder = {
    .size = sizeof(struct tc),
    .encapsulates = true,
    .in_kernel = true,
    .interface_kind = NETDEV_VXLAN,
    .helper_names = {TUNNEL_VTEP_NAME, TUNNEL_TREE_NAME},
    .check_interface = tunnel_check_interface,
    .open = tc_open,
    .close = tc_close,
    .attach = tc_attach,
    .detach = tc_detach,
    .install = tc_install,
    .reconcile = tc_reconcile,
    .needs_reconcile = tc_needs_reconcile,
    .clear_port = tc_clear_port,
    .close_port = tc_close_port,
    .clear_helper = routing_remove_rule,
    .counters = tc_counters,
};
