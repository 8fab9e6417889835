#include "ctrl/cli/cli.h"

static int print_events(struct control *control, struct error *error)
{
    json_t *event;
    int failure;

    while ((failure = control_receive(control, SPN_NEVER, &event, error)) == 0) {
        json_dumpf(event, stdout, 0);
        json_decref(event);
        if (putchar('\n') == EOF || fflush(stdout))
            return FAIL(error, EIO, "cannot write the output: %s", strerror(errno));
    }
    return failure;
}

int command_events(int argc, char **argv)
{
    bool json = true;
    const struct option_spec options[] = {
        {"json", NULL, "Print JSON, as is done anyway", .flag = &json}, SOCKET_OPTION, {0}};
    const struct usage usage = {
        "events [OPTION]...",
        "Print a JSON object on a line for each event, until the daemon stops.",
        .options = options};
    struct control control;
    struct error error;

    program_parse(&usage, argc, argv);
    int failure = control_open(&control, cli_socket, control_request("events"),
                               cli_deadline(CLI_TIMEOUT_S), NULL, &error);
    if (!failure)
        failure = print_events(&control, &error);
    control_close(&control);
    return cli_failed(failure, &error);
}
