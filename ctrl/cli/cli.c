#include "ctrl/cli/cli.h"

#include "ctrl/common/clock.h"

const char *cli_socket = CONTROL_DEFAULT_SOCKET;

spn_time cli_deadline(double seconds)
{
    return clock_now() + (spn_time)(seconds * SPN_SECOND);
}

int cli_failed(int failure, const struct error *error)
{
    return program_fail(status_of(failure), "%s", error->message);
}

int cli_call(json_t *request, double seconds, json_t **result)
{
    struct error error;
    const int failure = control_call(cli_socket, request, cli_deadline(seconds), result, &error);

    return failure ? cli_failed(failure, &error) : STATUS_OK;
}
