/*
 * The control socket of a whole daemon, which runs on a thread over a dataplane with no devices.
 * Each input is all that one client sends. Whatever it was, the daemon must answer the next.
 */
#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/control.h"
#include "ctrl/daemon/daemon.h"
#include "test/fuzz/fuzz.h"

enum {
    HELD_MS = 5, /* a client that has no answer by then hangs up */
};

static struct sockaddr_un address = {.sun_family = AF_UNIX};
static pthread_t thread;

static void *run_daemon(void *path)
{
    REQUIRE(daemon_main(path) == STATUS_OK);
    return NULL;
}

static void start_daemon(void)
{
    static char path[PATH_MAX];
    char text[256];

    snprintf(address.sun_path, sizeof(address.sun_path), "%s", fuzz_path("spinney.sock"));
    const int size = snprintf(text, sizeof(text),
                              "{router-id: 10.0.0.1, hello-ms: 3, dead-ms: 10, socket: \"%s\", "
                              "ports: {eth1: , eth2: }, access-ports: {eth3: , eth4: }}",
                              address.sun_path);
    snprintf(path, sizeof(path), "%s", fuzz_file("spinney.yaml", (const uint8_t *)text, size));
    REQUIRE(pthread_create(&thread, NULL, run_daemon, path) == 0);
}

/* A daemon that was told to stop is started again. */
static void await_answer(void)
{
    const spn_time deadline = clock_now() + 20 * SPN_SECOND;
    struct error error;

    while (control_call(address.sun_path, control_request("show status"), deadline, NULL, &error)) {
        REQUIRE(clock_now() < deadline);
        if (pthread_tryjoin_np(thread, NULL) == 0)
            start_daemon();
        usleep(100);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!address.sun_path[0]) {
        start_daemon();
        await_answer();
    }

    struct pollfd client = {.fd = socket(AF_UNIX, SOCK_STREAM, 0), .events = POLLIN};
    if (connect(client.fd, (const struct sockaddr *)&address, sizeof(address)) == 0) {
        send(client.fd, data, size, MSG_NOSIGNAL);
        if (memchr(data, '\n', size))
            poll(&client, 1, HELD_MS);
    }
    close(client.fd);
    await_answer();
    return 0;
}
