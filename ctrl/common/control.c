#include "ctrl/common/control.h"

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/program.h"

enum {
    READ_SIZE = 64 << 10,
    CONNECT_LIMIT_S = 5,
};

static const char *advice(int code)
{
    if (code == ENOENT || code == ECONNREFUSED)
        return " (is it running?)";
    return code == EACCES ? " (only the socket's owner and group may)" : "";
}

static int connect_to(struct control *control, const char *path, struct error *error)
{
    /* connect blocks when a stopped daemon's backlog is full. */
    const struct timeval limit = {.tv_sec = CONNECT_LIMIT_S};
    struct sockaddr_un address = {.sun_family = AF_UNIX};

    if (strlen(path) >= sizeof(address.sun_path))
        return FAIL(error, EINVAL, "a socket's path has at most %zu bytes: %s",
                    sizeof(address.sun_path) - 1, path);
    memcpy(address.sun_path, path, strlen(path));
    control->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (control->fd < 0 ||
        setsockopt(control->fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit)) ||
        connect(control->fd, (struct sockaddr *)&address, sizeof(address)))
        return FAIL(error, errno, "cannot reach spinneyd at %s: %s%s", path, strerror(errno),
                    advice(errno));
    return 0;
}

/* If the daemon has hung up, reading will say why. */
static void send_line(const struct control *control, const json_t *request)
{
    char *text = json_dumps(request, JSON_COMPACT);

    if (text)
        send(control->fd, text, strlen(text), MSG_NOSIGNAL);
    send(control->fd, "\n", 1, MSG_NOSIGNAL);
    free(text);
}

static int read_more(struct control *control, spn_time deadline, struct error *error)
{
    const spn_time now = clock_now(), left = deadline > now ? deadline - now : 0;
    const struct timespec timeout = {(time_t)(left / SPN_SECOND), (long)(left % SPN_SECOND) * 1000};
    struct pollfd readable = {.fd = control->fd, .events = POLLIN};
    const int ready = ppoll(&readable, 1, deadline == SPN_NEVER ? NULL : &timeout, NULL);

    if (ready < 0)
        return FAIL(error, errno, "waiting for spinneyd: %s", strerror(errno));
    if (ready == 0)
        return FAIL(error, ETIMEDOUT, "spinneyd did not answer in time");

    VEC_RESERVE(&control->pool, &control->unread, READ_SIZE);
    const ssize_t size =
        read(control->fd, control->unread.items + control->unread.count, READ_SIZE);
    if (size <= 0)
        return FAIL(error, EPIPE, "spinneyd closed the connection");
    control->unread.count += (uint32_t)size;
    return 0;
}

int control_receive(struct control *control, spn_time deadline, json_t **message,
                    struct error *error)
{
    const char *end;

    while (!control->unread.items ||
           !(end = memchr(control->unread.items, '\n', control->unread.count))) {
        const int result = read_more(control, deadline, error);
        if (result)
            return result;
    }

    const uint32_t size = (uint32_t)(end + 1 - control->unread.items);
    *message = json_loadb(control->unread.items, size, 0, NULL);
    control->unread.count -= size;
    memmove(control->unread.items, end + 1, control->unread.count);
    return *message ? 0
                    : FAIL(error, EBADMSG, "the answer is not JSON; is this spinneyd's socket?");
}

static int unwrap(const json_t *answer, json_t **result, struct error *error)
{
    const char *why = json_string_value(json_object_get(answer, "error"));
    const json_int_t status = json_integer_value(json_object_get(answer, "status"));

    if (why)
        return FAIL(error, status == STATUS_BAD_INPUT ? EINVAL : EREMOTEIO, "%s", why);
    if (result)
        *result = json_incref(json_object_get(answer, "result"));
    return 0;
}

int control_open(struct control *control, const char *path, json_t *request, spn_time deadline,
                 json_t **result, struct error *error)
{
    json_t *answer = NULL;

    *control = (struct control){.fd = -1};
    int failure = connect_to(control, path, error);
    if (!failure) {
        send_line(control, request);
        failure = control_receive(control, deadline, &answer, error);
    }
    if (!failure)
        failure = unwrap(answer, result, error);
    json_decref(answer);
    json_decref(request);
    return failure;
}

void control_close(struct control *control)
{
    if (control->fd >= 0)
        close(control->fd);
    pool_clear(&control->pool);
    *control = (struct control){.fd = -1};
}

int control_call(const char *path, json_t *request, spn_time deadline, json_t **result,
                 struct error *error)
{
    struct control control;
    const int failure = control_open(&control, path, request, deadline, result, error);

    control_close(&control);
    return failure;
}
