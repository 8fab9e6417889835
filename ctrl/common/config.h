/*
 * A router's configuration, which docs/configuration.md describes. Reading one checks all of it and
 * changes nothing. A failure is -EINVAL with the message "PATH:LINE: cause", or else -ENOMEM.
 */
#pragma once

#include <limits.h>
#include <netinet/in.h>
#include <stdio.h>
#include <sys/un.h>

#include "ctrl/common/document.h"
#include "dataplane/dataplane.h"

#define CONFIG_DEFAULT_PATH "/etc/spinney/spinney.yaml"

enum {
    CONFIG_MAX_PORTS = DATAPLANE_MAX_PORTS,
    CONFIG_SOCKET_SIZE = sizeof(((struct sockaddr_un *)NULL)->sun_path),
};

struct config_port {
    struct port_settings settings;
    uint32_t cost; /* 0 to follow the link's speed */
};

struct config {
    struct spn_settings router; /* its algorithm also says which tree */
    bool id_given;              /* as opposed to found on lo */
    enum forwarder_kind forwarder;
    char interface[IFNAMSIZ];
    struct config_port ports[CONFIG_MAX_PORTS];
    uint32_t port_count;
    struct access_settings access;
    uint16_t vxlan_port;

    uint32_t grace_ms;
    bool beacons;
    char key_file[PATH_MAX]; /* a relative one is joined to the folder of the file that names it */
    char socket[CONFIG_SOCKET_SIZE];
    char socket_group[LOGIN_NAME_MAX];
    char metrics_address[INET6_ADDRSTRLEN];
    uint16_t metrics_port; /* 0 for no metrics */
    int log_level;         /* of syslog.h */

    uint16_t cores[DATAPLANE_MAX_WORKERS];
    uint32_t core_count;
    uint32_t queues;
    bool busy_poll;
};

/* The defaults for an algorithm, with no id, name or ports. */
struct config config_default(enum spn_algorithm algorithm);
/*
 * A daemon's file, with its keys, and with this machine's id and name where it gives none. Fails
 * with -ENODATA if all is well but that there is no id to be had yet.
 */
int config_load(const char *path, struct config *config, struct error *error);
/* Any part of a configuration, such as a drill gives for all its routers. `map` may be NULL. */
int config_read(const struct doc_node *map, struct config *config, struct error *error);
/* As a file for config_load. Leaves out what is at its default. */
void config_write(FILE *out, const struct config *config);
/* The part that concerns the dataplane, with the ports numbered in their order. */
struct dataplane_settings config_dataplane(const struct config *config);

const char *config_forwarder_name(enum forwarder_kind forwarder);
const char *config_guard_name(enum loop_guard guard);
/* From LOG_ERR to LOG_DEBUG. */
const char *config_level_name(int level);
/* NULL if there is no such port. */
const struct config_port *config_find_port(const struct config *config, const char *name);
/* NULL unless an access port of that name has a device. */
const struct port_settings *config_find_access_device(const struct config *config,
                                                      const char *name);
