/* The control socket: its file, and JSON lines to and from its clients. */
#include <grp.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ctrl/common/print.h"
#include "ctrl/daemon/daemon.h"
#include "ctrl/daemon/json_memory.h"

bool socket_send(struct client *client, json_t *message)
{
    char *text = json_dumps(message, JSON_COMPACT | JSON_REAL_PRECISION(15));
    const bool whole = !json_memory_ran_out() && text;
    const bool sent = whole && client_send(client, "%s\n", text);

    if (!whole)
        client_log_no_memory(client);
    free(text);
    json_decref(message);
    return sent;
}

/* A `message` of NULL is one that there was no memory for. */
static void answer(struct client *client, json_t *message)
{
    if (!socket_send(client, message))
        client_send(client,
                    "{\"error\":\"spinneyd is out of memory; see its log\",\"status\":%d}\n",
                    STATUS_FAILED);
    client_finish(client);
}

void socket_reply(struct client *client, json_t *result)
{
    answer(client, json_pack("{s:o}", "result", result));
}

void socket_refuse(struct client *client, enum exit_status status, const char *format, ...)
{
    struct error error;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error.message, sizeof(error.message), format, arguments);
    va_end(arguments);
    answer(client, json_pack("{s:o, s:i}", "error", json_text(error.message), "status", status));
}

void socket_refuse_for(struct client *client, int failure, const struct error *error)
{
    if (failure == -ENOMEM)
        client_log_no_memory(client);
    socket_refuse(client, status_of(failure), "%s", error->message);
}

static void on_request(void *context, struct client *client, const char *text, size_t size)
{
    json_t *request = text ? json_loadb(text, size, JSON_REJECT_DUPLICATES, NULL) : NULL;

    if (json_memory_ran_out())
        answer(client, NULL);
    else if (json_is_object(request))
        requests_serve(context, client, request);
    else
        socket_refuse(client, STATUS_BAD_INPUT,
                      "a request is a JSON object on one line of at most %d bytes",
                      SERVER_MAX_REQUEST);
    json_decref(request);
}

static void on_leave(void *context, struct client *client)
{
    waiters_forget(context, client);
}

static void make_folders(const char *path)
{
    char folder[CONFIG_SOCKET_SIZE];
    const mode_t usual = umask(0); /* the service's would keep `socket-group` out */

    for (const char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        snprintf(folder, sizeof(folder), "%.*s", (int)(slash - path), path);
        mkdir(folder, 0755); /* if this fails, bind will say so */
    }
    umask(usual);
}

/* Removes a socket that a dead daemon left, and nothing else. */
static int clear_path(const struct sockaddr_un *address, struct error *error)
{
    const char *path = address->sun_path;
    struct stat status;

    if (lstat(path, &status))
        return 0;
    if (!S_ISSOCK(status.st_mode))
        return FAIL(error, EEXIST, "%s exists and is not a socket", path);

    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return FAIL(error, errno, "cannot make a socket: %s", strerror(errno));
    const int code = connect(fd, (const struct sockaddr *)address, sizeof(*address)) ? errno : 0;
    close(fd);
    if (code == 0 || code == EAGAIN)
        return FAIL(error, EBUSY, "another daemon is already listening on %s", path);
    if (code == ECONNREFUSED)
        unlink(path);
    return 0;
}

/* Once, since a directory server may have to be asked. */
static int find_group(const struct config *config, gid_t *id, struct error *error)
{
    const struct group *group = *config->socket_group ? getgrnam(config->socket_group) : NULL;

    if (*config->socket_group && !group)
        return FAIL(error, EPERM, "cannot give %s to the group %s: %s", config->socket,
                    config->socket_group, strerror(errno));
    *id = group ? group->gr_gid : (gid_t)-1;
    return 0;
}

static int listen_at(struct daemon *daemon, const struct sockaddr_un *path, struct error *error)
{
    const struct service service = {daemon, &daemon->log, "\n", on_request, on_leave};
    const struct sockaddr *address = (const struct sockaddr *)path;
    const mode_t usual = umask(0117);
    const int result = daemon->control ? server_listen(daemon->control, address, sizeof(*path))
                                       : server_open(&daemon->control, daemon->loop, address,
                                                     sizeof(*path), &service);

    umask(usual);
    if (result)
        return FAIL(error, -result, "cannot listen on %s: %s", path->sun_path, strerror(-result));
    return 0;
}

static int make_file(struct daemon *daemon, struct error *error)
{
    const struct config *config = &daemon->config;
    struct socket_file *file = &daemon->socket_file;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct stat status = {0};

    memcpy(address.sun_path, config->socket, sizeof(address.sun_path));
    make_folders(config->socket);
    const int result = clear_path(&address, error) ?: listen_at(daemon, &address, error);
    if (result)
        return result;

    lstat(config->socket, &status); /* if it is gone already, it is made again */
    file->device = status.st_dev;
    file->inode = status.st_ino;
    if (*config->socket_group && lchown(config->socket, (uid_t)-1, file->group))
        return FAIL(error, EPERM, "cannot give %s to the group %s: %s", config->socket,
                    config->socket_group, strerror(errno));
    return 0;
}

/* No other file can be given the inode while the socket is bound to it. */
static bool file_is_ours(const struct daemon *daemon)
{
    struct stat status;

    return lstat(daemon->config.socket, &status) == 0 &&
           status.st_dev == daemon->socket_file.device &&
           status.st_ino == daemon->socket_file.inode;
}

int socket_open(struct daemon *daemon, struct error *error)
{
    return find_group(&daemon->config, &daemon->socket_file.group, error)
               ?: make_file(daemon, error);
}

void socket_restore(struct daemon *daemon)
{
    struct error error = {0};

    if (!file_is_ours(daemon) && make_file(daemon, &error) == 0)
        log_line(&daemon->log, LOG_WARNING, "%s was removed, and has been made again",
                 daemon->config.socket);
    if (error_is_new(&daemon->socket_file.last_restore, &error))
        log_line(&daemon->log, LOG_ERR, "cannot restore the control socket: %s", error.message);
}

void socket_close(struct daemon *daemon)
{
    if (daemon->control && file_is_ours(daemon))
        unlink(daemon->config.socket);
    server_close(daemon->control);
}
