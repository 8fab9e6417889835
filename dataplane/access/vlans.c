#include "dataplane/access/vlans.h"

/* A port without a native VLAN goes by its lowest, which its twin on the same switch has too. */
static uint16_t vlan_of(const struct bridge_port *port)
{
    if (port->native_vlan)
        return port->native_vlan;
    for (uint16_t vlan = 1; vlan <= (uint16_t)BRIDGE_LAST_VLAN; vlan++)
        if (port->vlans[vlan])
            return vlan;
    return SPN_VLAN_NONE;
}

static struct access_entry *find_by_hand(const struct access_table *table, int index)
{
    struct access_entry *entry = access_table_find_index(table, index);

    return entry && entry->state.by_hand ? entry : NULL;
}

static int visit_port(void *context, struct bridge_port *port, struct error *error)
{
    struct access_table *table = context;
    struct access_entry *entry = find_by_hand(table, port->index);

    if (entry)
        access_entry_set_vlan(entry, vlan_of(port));
    return inside_sockets_set_native(&table->inside, port, error);
}

int vlans_update(struct access_table *table, struct error *error)
{
    int result = 0;

    if (table->count && table->bridge.master.bridge.vlan_filtering) {
        result = bridge_port_each(table->runtime->netlink, visit_port, table, error);
    } else {
        ACCESS_ENTRY_EACH (entry, table)
            access_entry_set_vlan(entry, 0);
    }
    table->vlans_stale = result != 0;
    if (result)
        error_prefix(error, "cannot read the VLANs of the access ports: ");
    return result;
}

bool vlans_need_update(const struct access_table *table, const struct bridge_port *report)
{
    if (!report->index || !table->bridge.master.bridge.vlan_filtering)
        return false;

    const struct access_entry *entry = find_by_hand(table, report->index);
    return entry ? entry->state.vlan != vlan_of(report)
                 : inside_sockets_lack_native(&table->inside, report);
}
