/*
 * The client's side of the daemon's control socket, a Unix stream of JSON objects, one to a line.
 *
 * A connection carries one request, such as {"command": "show ports"}. The answer is {"result": X},
 * where X is what `spinney ... --json` prints, or {"error": "why", "status": 1 or 2}. After its
 * answer, "events" goes on with an object for each event. docs/commands.md has every request and
 * every field.
 */
#pragma once

#include <jansson.h>

#include "lib/base/error.h"
#include "lib/base/vec.h"
#include "lib/spinney.h"

#define CONTROL_DEFAULT_SOCKET "/run/spinney/spinney.sock"

enum {
    CONTROL_MAX_DRILL_S = 3600,
    CONTROL_CALM_S = 3, /* how long a question about the network waits for a change to pass */
    CONTROL_MAX_CALM_S = 1000000,
};

struct control {
    int fd; /* may be polled, once control_receive has said -ETIMEDOUT */
    struct pool pool;
    VEC(char) unread;
};

/*
 * Connects, sends `request`, whose reference it takes, and waits for the answer until `deadline` on
 * clock_now. The caller owns `*result`, and may pass NULL for it. Call control_close in any case.
 *
 * Fails with -ENOENT or -ECONNREFUSED if no daemon listens, -ETIMEDOUT, -EPIPE if the daemon hung
 * up, -EINVAL if it answered with status 2, and -EREMOTEIO if it answered with status 1.
 */
int control_open(struct control *control, const char *path, json_t *request, spn_time deadline,
                 json_t **result, struct error *error);
/* The next object of a stream. With a deadline of 0 it takes only what has already arrived. */
int control_receive(struct control *control, spn_time deadline, json_t **message,
                    struct error *error);
void control_close(struct control *control);

/* control_open and control_close in one. */
int control_call(const char *path, json_t *request, spn_time deadline, json_t **result,
                 struct error *error);

/* A new request, to which arguments can be added. */
static inline json_t *control_request(const char *command)
{
    return json_pack("{s:s}", "command", command);
}
