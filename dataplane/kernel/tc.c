/*
 * The tc forwarder: the kernel copies encapsulated frames from interface to interface, by filters.
 *
 * The tunnel for local traffic counts as one more port. Each port has the entries of the sources
 * that it accepts (inlet.h), so a source that comes by any other port finds none. An install writes
 * all that closes in one batch, and then all that opens in another.
 */
#include <stdlib.h>

#include "dataplane/forwarder.h"
#include "dataplane/kernel/inlet.h"
#include "dataplane/kernel/tunnel.h"

struct tc {
    struct forwarder base;
    struct tunnel tunnel;
    struct outlets outlets;
    struct inlet inlets[OUTLET_COUNT];
    struct entries wanted[OUTLET_COUNT]; /* kept for their memory */
};

static struct tc *tc_of(const struct forwarder *forwarder)
{
    return CONTAINER_OF(forwarder, struct tc, base);
}

static void doubt_all(struct tc *tc)
{
    for (int i = 0; i < OUTLET_COUNT; i++)
        tc->inlets[i].known = false;
}

/* Filters on the other inlets may lead to the interface that was here, or to the new one. */
static void set_outlet(struct tc *tc, int outlet, int index)
{
    tc->outlets.indexes[outlet] = index;
    inlet_forget(&tc->inlets[outlet]);
    doubt_all(tc);
}

static int tc_audit(struct forwarder *forwarder, struct error *error)
{
    struct tc *tc = tc_of(forwarder);
    const int result = tunnel_ensure(&tc->tunnel, forwarder->context, error);

    set_outlet(tc, OUTLET_LOCAL, tc->tunnel.tree);
    return result;
}

static void tc_close(struct forwarder *forwarder)
{
    struct tc *tc = tc_of(forwarder);

    for (int i = 0; i < OUTLET_COUNT; i++) {
        inlet_forget(&tc->inlets[i]);
        free(tc->wanted[i].items);
    }
    free(tc);
}

static int tc_open(struct forwarder **forwarder, struct context *context, struct error *error)
{
    const int result = tunnel_check(context->netlink, error);

    if (result)
        return result;
    struct tc *tc = calloc(1, sizeof(*tc));
    if (!tc)
        return FAIL(error, ENOMEM, "out of memory");
    tc->outlets.netlink = context->netlink;
    *forwarder = &tc->base;
    return 0;
}

static int tc_attach(struct forwarder *forwarder, struct port *port, struct error *error)
{
    (void)error;
    set_outlet(tc_of(forwarder), port->number, port->link.index);
    return 0;
}

static void tc_detach(struct forwarder *forwarder, struct port *port)
{
    set_outlet(tc_of(forwarder), port->number, 0);
}

/* From a plan to entries */

static int want(struct tc *tc, int inlet, spn_id source, outlet_set out, struct error *error)
{
    struct entries *wanted = &tc->wanted[inlet];

    out &= ~OUTLET(inlet);
    if (!out)
        return 0;
    const int result = entries_reserve(wanted, wanted->count + 1, error);
    if (!result)
        wanted->items[wanted->count++] = (struct entry){.source = source, .out = out};
    return result;
}

static outlet_set with_local(const struct spn_portset *ports)
{
    return (ports->words[0] & (OUTLET(OUTLET_LOCAL) - 1)) | OUTLET(OUTLET_LOCAL);
}

static int translate(struct tc *tc, const struct spn_plan *plan, struct error *error)
{
    outlet_set present = 0;
    int result = 0;

    for (int i = 0; i < OUTLET_COUNT; i++) {
        tc->wanted[i].count = 0;
        present |= tc->outlets.indexes[i] ? OUTLET(i) : 0;
    }
    const outlet_set branches = with_local(&plan->branches) & present;
    for (int i = 0; !result && i < OUTLET_COUNT; i++)
        if (branches & OUTLET(i))
            result = want(tc, i, ANY_SOURCE, branches, error);

    for (uint32_t i = 0; !result && i < plan->route_count; i++) {
        const struct spn_route *route = &plan->routes[i];
        if (route->in == SPN_PORT_LOCAL || route->in < DATAPLANE_MAX_PORTS)
            result = want(tc, route->in == SPN_PORT_LOCAL ? OUTLET_LOCAL : route->in, route->source,
                          with_local(&route->out) & present, error);
    }
    return result;
}

/* From entries to the kernel */

/* An inlet that cannot be read does not keep the others from closing. */
static int narrow(struct tc *tc, struct error *error)
{
    int failure = 0;

    for (int i = 0; i < OUTLET_COUNT; i++) {
        if (tc->outlets.indexes[i] && !tc->inlets[i].known)
            failure =
                inlet_read(&tc->inlets[i], &tc->outlets, tc->outlets.indexes[i], error) ?: failure;
    }
    for (int i = 0; i < OUTLET_COUNT; i++)
        if (tc->inlets[i].known)
            inlet_narrow(&tc->inlets[i], &tc->outlets, tc->outlets.indexes[i], &tc->wanted[i]);
    return netlink_commit(tc->outlets.netlink, error) ?: failure;
}

static int widen(struct tc *tc, struct error *error)
{
    int result = 0;

    for (int i = 0; !result && i < OUTLET_COUNT; i++)
        if (tc->inlets[i].known)
            result = inlet_widen(&tc->inlets[i], &tc->outlets, tc->outlets.indexes[i],
                                 &tc->wanted[i], error);
    return netlink_commit(tc->outlets.netlink, error) ?: result;
}

static int write_plan(struct tc *tc, const struct spn_plan *plan, struct error *error)
{
    int result = translate(tc, plan, error);

    if (!result)
        result = narrow(tc, error);
    if (!result)
        result = widen(tc, error);
    if (result)
        doubt_all(tc);
    return result;
}

/* The news of a deletion may not have reached us yet. */
static void forget_deleted(struct tc *tc)
{
    for (int i = 0; i < OUTLET_COUNT; i++) {
        const int index = tc->outlets.indexes[i];
        struct link link;
        struct error ignored;
        if (index && !link_get_by_index(tc->outlets.netlink, index, &link, &ignored) && !link.index)
            set_outlet(tc, i, 0);
    }
}

/* A refusal most often means that our copy was wrong, so a second try starts from the kernel's. */
static int tc_install(struct forwarder *forwarder, const struct spn_plan *plan, struct error *error)
{
    struct tc *tc = tc_of(forwarder);

    if (!write_plan(tc, plan, error))
        return 0;
    forget_deleted(tc);
    const int result = write_plan(tc, plan, error);
    if (result)
        error_prefix(error, "cannot write the tc filters: ");
    return result;
}

static bool tc_disturbed_by(const struct forwarder *forwarder, const struct link *link)
{
    return tunnel_disturbed_by(&tc_of(forwarder)->tunnel, forwarder->context, link);
}

static void tc_counters(const struct forwarder *forwarder, dataplane_counter_fn *visit,
                        void *context)
{
    visit(context, SPN_PORT_NONE, "filter_writes", tc_of(forwarder)->outlets.writes);
}

const struct forwarder_driver tc_forwarder = {
    .open = tc_open,
    .close = tc_close,
    .attach = tc_attach,
    .detach = tc_detach,
    .install = tc_install,
    .audit = tc_audit,
    .disturbed_by = tc_disturbed_by,
    .counters = tc_counters,
};
