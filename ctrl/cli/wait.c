#include <unistd.h>

#include "ctrl/cli/cli.h"
#include "ctrl/common/clock.h"

#define RETRY (20 * SPN_MS)
#define LEAST_WAIT (100 * SPN_MS) /* so that a timeout of 0 still asks once */

static bool daemon_is_away(int failure)
{
    return failure == -ENOENT || failure == -ECONNREFUSED || failure == -EPIPE;
}

static int report_timeout(double seconds, uint64_t wanted)
{
    json_t *status = NULL;
    int converged, routers;

    if (cli_call(control_request("show status"), 1, &status) == STATUS_OK &&
        json_unpack(status, "{s:b, s:i}", "converged", &converged, "routers", &routers) == 0) {
        if (converged && (uint64_t)routers < wanted)
            program_fail(STATUS_FAILED, "after %g s the network has %d of %d routers", seconds,
                         routers, (int)wanted);
        else
            program_fail(STATUS_FAILED, "not converged within %g s", seconds);
        cli_warn_of_step();
        cli_warn_of_elections();
        cli_warn_of_holds();
    }
    json_decref(status);
    return STATUS_FAILED;
}

int command_wait(int argc, char **argv)
{
    double seconds = 30;
    uint64_t routers = 0;
    const struct option_spec options[] = {
        TIMEOUT_OPTION(&seconds, "Give up after so long (default 30)"),
        {"routers", "N", "Also wait for at least N routers", .number = &routers, .least = 1,
         .most = SPN_MAX_ROUTERS},
        SOCKET_OPTION,
        {0},
    };
    const struct usage usage = {"wait [OPTION]...",
                                "Wait for the daemon to start, and for the router to converge.",
                                .options = options};
    struct error error;
    int failure;

    program_parse(&usage, argc, argv);
    const spn_time deadline = MAX(cli_deadline(seconds), cli_deadline(0) + LEAST_WAIT);
    do {
        json_t *request = json_pack("{s:s, s:i}", "command", "wait", "routers", (int)routers);
        failure = control_call(cli_socket, request, deadline, NULL, &error);
    } while (daemon_is_away(failure) && usleep(RETRY) == 0 && clock_now() < deadline);

    if (failure == -ETIMEDOUT)
        return report_timeout(seconds, routers);
    if (failure)
        return cli_failed(failure, &error);
    cli_warn_of_holds();
    return STATUS_OK;
}
