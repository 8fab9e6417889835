/*
 * A new configuration applies whole or not at all. It is checked, and then comes the one step that
 * can fail: the dataplane takes on the new ports and access ports. The router runs only after that.
 */
#include <sodium.h>

#include "ctrl/daemon/daemon.h"

/* The first setting that differs and cannot change live, or NULL. */
static const char *needs_restart(const struct config *old, const struct config *new)
{
    const struct {
        const char *key;
        bool differs;
    } fixed[] = {
        {"router-id", old->router.id != new->router.id},
        {"tree",
         spn_algorithm_tree(old->router.algorithm) != spn_algorithm_tree(new->router.algorithm)},
        {"algorithm", old->router.algorithm != new->router.algorithm},
        {"forwarder", old->forwarder != new->forwarder},
        {"interface", strcmp(old->interface, new->interface) != 0},
        {"ethertype", old->router.ethertype != new->router.ethertype},
        {"mtu", old->router.mtu != new->router.mtu},
        {"vxlan-port", old->vxlan_port != new->vxlan_port},
        {"socket", strcmp(old->socket, new->socket) != 0},
        {"socket-group", strcmp(old->socket_group, new->socket_group) != 0},
        {"metrics", old->metrics_port != new->metrics_port ||
                        strcmp(old->metrics_address, new->metrics_address) != 0},
        {"cores", old->core_count != new->core_count ||
                      memcmp(old->cores, new->cores, sizeof(old->cores)) != 0},
        {"queues", old->queues != new->queues},
        {"busy-poll", old->busy_poll != new->busy_poll},
    };

    for (size_t i = 0; i < COUNT_OF(fixed); i++)
        if (fixed[i].differs)
            return fixed[i].key;
    return NULL;
}

static int check_access_live(const struct config *old, const struct config *new,
                             struct error *error)
{
    if (old->forwarder != FORWARDER_BRIDGE && old->access.bridged != new->access.bridged)
        return FAIL(error, EPERM, "%s 'access-ports' needs a restart under the %s forwarder%s",
                    new->access.bridged ? "adding" : "removing",
                    config_forwarder_name(new->forwarder),
                    new->access.bridged ? "" : "; 'access-ports: {}' does not");
    return 0;
}

static int check_live(const struct config *old, const struct config *new, struct error *error)
{
    const char *key = needs_restart(old, new);

    if (key)
        return FAIL(error, EPERM, "changing '%s' needs a restart", key);
    for (uint32_t i = 0; i < new->port_count; i++) {
        const struct port_settings *port = &new->ports[i].settings;
        const struct config_port *before = config_find_port(old, port->name);

        if (before && strcmp(before->settings.device, port->device) != 0)
            return FAIL(error, EPERM, "changing the 'device' of %s needs a restart", port->name);
    }
    return check_access_live(old, new, error);
}

static int add_port(struct daemon *daemon, const struct config_port *port,
                    struct port_settings added[DATAPLANE_MAX_PORTS], struct error *error)
{
    for (spn_port number = 0; number < (spn_port)DATAPLANE_MAX_PORTS; number++) {
        if (spn_portset_has(&daemon->active_ports, number))
            continue;
        daemon->ports[number] = (struct daemon_port){.config = *port};
        added[number] = port->settings;
        return ports_add(daemon, number, error);
    }
    return FAIL(error, ENOSPC,
                "old and new ports together pass the limit of %d; remove the old ones first",
                DATAPLANE_MAX_PORTS);
}

static void take_back_ports(struct daemon *daemon, const struct port_settings *added)
{
    PORTSET_EACH (number, &daemon->active_ports) {
        if (*added[number].name)
            ports_remove(daemon, number);
    }
    driver_run(daemon);
}

/* An interface that moves between the two lists is an access port only while it is no port. */
static int prepare(struct daemon *daemon, const struct config *new, struct error *error)
{
    const struct dataplane_settings settings = config_dataplane(new);
    struct port_settings added[DATAPLANE_MAX_PORTS] = {0};
    int result = 0;

    for (uint32_t i = 0; result == 0 && i < new->port_count; i++)
        if (!config_find_port(&daemon->config, new->ports[i].settings.name))
            result = add_port(daemon, &new->ports[i], added, error);
    if (result == 0 && dataplane_reload(daemon->dataplane, added, &settings.access, error) == 0)
        return 0;
    take_back_ports(daemon, added);
    return -EIO;
}

static void commit(struct daemon *daemon, const struct config *new)
{
    struct spn_portset removed = {0};

    drain_warn_of_reload(daemon, new);
    daemon->config = *new;
    daemon->log.level = new->log_level;
    daemon->forwarder_changed = true; /* as `beacons` may have */
    spn_router_configure(daemon->router, &new->router);
    access_ports_update_all(daemon);
    PORTSET_EACH (number, &daemon->active_ports) {
        struct daemon_port *port = &daemon->ports[number];
        const struct config_port *kept = config_find_port(new, port->config.settings.name);

        if (kept) {
            port->config = *kept;
            ports_update(daemon, number);
            port_watch_note_reload(daemon, number);
        } else {
            ports_remove(daemon, number);
            portset_add(&removed, number);
        }
    }

    driver_run(daemon); /* takes the removed ports out of the plan */
    PORTSET_EACH (number, &removed)
        dataplane_remove_port(daemon->dataplane, number);
    driver_run(daemon);     /* they may now be access ports */
    events_publish(daemon); /* while the removed ports' numbers still have their names */
}

int reload_config(struct daemon *daemon, struct error *error)
{
    struct config new;

    socket_restore(daemon);

    /* It asks netlink for the addresses of lo, and may ask a directory server for a group. */
    keepalive_block(daemon, "the configuration to load");
    int result = config_load(daemon->config_path, &new, error);
    keepalive_unblock(daemon);

    if ((result == 0 || result == -ENODATA) && !new.id_given && !daemon->config.id_given) {
        new.router.id = daemon->config.router.id; /* whatever lo has by now */
        result = 0;
    }
    if (result == 0)
        result = check_live(&daemon->config, &new, error);
    if (result == 0)
        result = prepare(daemon, &new, error);
    if (result == 0) {
        commit(daemon, &new);
        log_line(&daemon->log, LOG_NOTICE, "reloaded %s", daemon->config_path);
    } else {
        log_line(&daemon->log, LOG_ERR, "not reloaded, and nothing changed: %s", error->message);
    }
    sodium_memzero(new.router.keys, sizeof(new.router.keys));
    return result;
}
