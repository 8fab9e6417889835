/*
 * A daemon that stops for a restart leaves a small JSON file beside its socket: what the operator
 * had drained, what was known of the network and, in a graceful restart, the router's own handover.
 * Some of that holds times on a clock that starts again at each boot, so the file names its boot.
 * The successor removes it, so that it is used once, and ignores any key that it does not know.
 */
#include <fcntl.h>
#include <sodium.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/pool_try.h"
#include "ctrl/common/print.h"
#include "ctrl/daemon/daemon.h"
#include "ctrl/daemon/json_memory.h"

struct handover_path {
    char text[CONFIG_SOCKET_SIZE + sizeof(".handover")];
};

static struct handover_path path_for(const struct config *config)
{
    struct handover_path path;

    snprintf(path.text, sizeof(path.text), "%s.handover", config->socket);
    return path;
}

/* Names this boot and this network namespace. NULL if they cannot be read. */
static json_t *boot_identity(void)
{
    const int fd = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);
    char boot[sizeof("01234567-0123-0123-0123-0123456789ab")] = "";
    struct stat namespace;

    if (fd < 0)
        return NULL;
    const bool known =
        read(fd, boot, sizeof(boot) - 1) > 0 && stat("/proc/self/ns/net", &namespace) == 0;
    close(fd);
    return known ? json_sprintf("%s/%ju", boot, (uintmax_t) namespace.st_ino) : NULL;
}

/* What must be the same for installed state to serve the successor. */
static json_t *forwarding_of(const struct config *config)
{
    const bool behind_bridge = config->access.bridged && config->forwarder != FORWARDER_BRIDGE;

    return json_pack("[s, o, s*]", config_forwarder_name(config->forwarder),
                     json_text(config->interface), behind_bridge ? "bridged" : NULL);
}

static bool holds(const json_t *handover, const char *key, json_t *expected)
{
    const bool equal = json_equal(json_object_get(handover, key), expected);

    json_decref(expected);
    return equal;
}

bool handover_possible(const struct config *config)
{
    for (uint32_t i = 0; i < config->port_count; i++)
        if (*config->ports[i].settings.device)
            return false;
    return config->forwarder != FORWARDER_DPDK && config->access.device_count == 0;
}

/* NULL if memory ran out. */
static json_t *encode_hex(const uint8_t *bytes, size_t size)
{
    char *hex = malloc(2 * size + 1);
    json_t *text = hex ? json_string(sodium_bin2hex(hex, 2 * size + 1, bytes, size)) : NULL;

    free(hex);
    return text;
}

/* The caller frees `*bytes` in any case. */
static int decode_hex(const json_t *text, uint8_t **bytes, size_t *size)
{
    *size = json_string_length(text) / 2;
    *bytes = malloc(*size + 1);
    if (!*bytes)
        return -ENOMEM;
    return sodium_hex2bin(*bytes, *size, json_string_value(text), json_string_length(text), NULL,
                          size, NULL)
               ? -EBADMSG
               : 0;
}

/* Null if the router hands nothing over, or NULL if memory ran out. */
static json_t *encode_router(const struct spn_router *router)
{
    const size_t size = spn_router_handover(router, NULL, 0);

    if (size == 0)
        return json_null();

    uint8_t *bytes = malloc(size);
    json_t *text = bytes ? encode_hex(bytes, spn_router_handover(router, bytes, size)) : NULL;
    free(bytes);
    return text;
}

static int adopt_router(struct spn_router *router, const json_t *text)
{
    uint8_t *bytes;
    size_t size;
    int result = decode_hex(text, &bytes, &size);

    if (result == 0)
        result = spn_router_adopt(router, bytes, size, clock_now());
    free(bytes);
    return result;
}

static int write_inventory(const struct inventory *inventory, struct writer *writer)
{
    struct error error;

    return POOL_TRY(writer->pool, &error, (inventory_write(inventory, writer), 0));
}

static json_t *encode_inventory(const struct inventory *inventory)
{
    struct pool pool = {0};
    struct writer writer = {.pool = &pool};
    json_t *text =
        write_inventory(inventory, &writer) ? NULL : encode_hex(writer.items, writer.count);

    pool_clear(&pool);
    return text;
}

/* Release 0.1.0 leaves none. One of a router with another id would miss that router for ever. */
static void restore_inventory(struct daemon *daemon, const json_t *handover)
{
    const json_t *text = json_object_get(handover, "inventory");
    uint8_t *bytes;
    size_t size;

    if (!json_is_string(text) || !holds(handover, "router_id", show_id(daemon->config.router.id)))
        return;
    int result = decode_hex(text, &bytes, &size);
    if (result == 0)
        result = inventory_read(&daemon->changes.inventory, reader_of(bytes, size));
    free(bytes);
    if (result)
        log_line(&daemon->log, LOG_WARNING, "cannot recall what the last run had lost: %s",
                 strerror(-result));
}

/* Without these, a successor would not know where a port that is down used to lead. */
static json_t *encode_ports(const struct daemon *daemon)
{
    json_t *ports = json_array();
    struct spn_report_item item;

    for (size_t cursor = 0;
         spn_router_report(daemon->router, daemon->config.router.id, &cursor, &item);)
        if (item.kind == SPN_ITEM_PORT)
            json_array_append_new(ports, json_pack("[o, I, I, I, b, b]", json_text(item.port),
                                                   (json_int_t)item.neighbor, (json_int_t)item.tag,
                                                   (json_int_t)item.since, item.reason != 0,
                                                   item.forgotten));
    return ports;
}

static void restore_ports(struct daemon *daemon, const json_t *ports)
{
    for (size_t i = 0; i < json_array_size(ports); i++) {
        json_int_t neighbor, tag, since;
        int down, forgotten;
        const char *name;

        if (json_unpack(json_array_get(ports, i), "[s, I, I, I, b, b]", &name, &neighbor, &tag,
                        &since, &down, &forgotten) == 0)
            spn_router_recall_port(daemon->router, ports_find(daemon, name),
                                   &(struct spn_report_item){
                                       .neighbor = (spn_id)neighbor,
                                       .tag = (uint32_t)tag,
                                       .since = since,
                                       .reason = down ? SPN_REASON_SILENT : SPN_REASON_NONE,
                                       .forgotten = forgotten,
                                   });
    }
}

static json_t *compose(const struct daemon *daemon)
{
    json_t *drained = json_array();

    PORTSET_EACH (number, &daemon->active_ports)
        if (daemon->ports[number].drained)
            json_array_append_new(drained, json_text(ports_name(daemon, number)));
    return json_pack("{s:o, s:o, s:b, s:o, s:o, s:o, s:o, s:o, s:o}", "whereabouts",
                     boot_identity(), "forwarding", forwarding_of(&daemon->config), "drained",
                     daemon->drained, "drained_ports", drained, "drained_access",
                     access_drain_save(daemon), "router", encode_router(daemon->router),
                     "router_id", show_id(daemon->config.router.id), "inventory",
                     encode_inventory(&daemon->changes.inventory), "ports", encode_ports(daemon));
}

static bool write_file(const char *path, const json_t *handover)
{
    const int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    const bool written = fd >= 0 && json_dumpfd(handover, fd, JSON_COMPACT) == 0;

    if (fd >= 0)
        close(fd);
    return written;
}

int handover_save(const struct daemon *daemon, struct error *error)
{
    const struct handover_path path = path_for(&daemon->config);
    int result = 0;

    unlink(path.text);
    json_t *handover = compose(daemon);
    if (!handover || !write_file(path.text, handover))
        result = FAIL(error, EIO, "cannot write %s: %s", path.text, strerror(errno));
    if (json_memory_ran_out())
        result = FAIL(error, ENOMEM, "cannot write %s: out of memory", path.text);
    if (result)
        unlink(path.text);
    json_decref(handover);
    return result;
}

/* json_loadfd would make a system call for each byte. */
static size_t read_some(void *buffer, size_t size, void *fd)
{
    return (size_t)read(*(const int *)fd, buffer, size);
}

json_t *handover_load(const struct config *config)
{
    const int fd = open(path_for(config).text, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    struct stat status;

    if (fd < 0)
        return NULL;
    const bool ours = fstat(fd, &status) == 0 && status.st_uid == geteuid();
    json_t *handover = ours ? json_load_callback(read_some, &(int){fd}, 0, NULL) : NULL;
    close(fd);
    if (holds(handover, "whereabouts", boot_identity()))
        return handover;
    json_decref(handover);
    return NULL;
}

bool handover_has_plan(const json_t *handover, const struct config *config)
{
    return json_is_string(json_object_get(handover, "router")) && handover_possible(config) &&
           holds(handover, "forwarding", forwarding_of(config));
}

static void restore_drains(struct daemon *daemon, const json_t *handover)
{
    const json_t *names = json_object_get(handover, "drained_ports");

    daemon->drained = json_is_true(json_object_get(handover, "drained"));
    PORTSET_EACH (number, &daemon->active_ports) {
        struct daemon_port *port = &daemon->ports[number];

        port->drained = daemon->drained;
        for (size_t i = 0; i < json_array_size(names); i++) {
            const char *name = json_string_value(json_array_get(names, i));
            port->drained |= name && strcmp(name, port->config.settings.name) == 0;
        }
        ports_update(daemon, number);
    }
    access_drain_restore(daemon, json_object_get(handover, "drained_access"));
}

void handover_apply(struct daemon *daemon, const json_t *handover, bool adopt)
{
    unlink(path_for(&daemon->config).text);
    restore_drains(daemon, handover);
    restore_inventory(daemon, handover);
    restore_ports(daemon, json_object_get(handover, "ports"));
    if (!json_is_string(json_object_get(handover, "router")))
        return;

    const int result =
        adopt ? adopt_router(daemon->router, json_object_get(handover, "router")) : -ESTALE;
    if (result == 0)
        log_line(&daemon->log, LOG_NOTICE, "adopted the forwarding state of the last run");
    else
        log_line(&daemon->log, LOG_NOTICE, "starting with closed ports: %s",
                 result == -ETIMEDOUT ? "the grace period is over"
                 : result == -ESTALE  ? "the configuration has changed"
                 : result == -ENOMEM  ? "out of memory"
                                      : "the handover cannot be read");
}
