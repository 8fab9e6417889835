#include "ctrl/cli/cli.h"
#include "ctrl/common/print.h"

static const char *describe_drain(const char *port, const json_t *result)
{
    if (port)
        return " is drained. Its cable can be pulled.";
    return json_integer_value(json_object_get(result, "access_forwarding"))
               ? " is drained. It carries no traffic but its own and that of those hosts."
               : " is drained. It carries no traffic but its own.";
}

static const char *describe_undrain(const char *port, const json_t *result)
{
    const bool remains = json_array_size(json_object_get(result, "warnings"));

    if (json_is_false(json_object_get(result, "lifted")))
        return " was not drained.";
    return port && remains ? " is still drained, but no longer by this router."
                           : " is no longer drained.";
}

static int drain(const char *command, const char *port, bool force, double seconds)
{
    json_t *request = control_request(command), *result = NULL;
    struct error error;

    json_object_set_new(request, port ? "port" : "all", port ? json_text(port) : json_true());
    json_object_set_new(request, "force", json_boolean(force));
    const int failure = control_call(cli_socket, request, cli_deadline(seconds), &result, &error);
    if (failure == -ETIMEDOUT) {
        cli_warn_of_step();
        const char *subject = cli_warn_of_elections() ? "the router has" : "the trees have";
        return program_fail(STATUS_FAILED, "%s not settled within %g s; the %s stands%s", subject,
                            seconds, command,
                            force || strcmp(command, "drain") != 0
                                ? ""
                                : ", unless they show that it would undo an earlier one");
    }
    if (!failure || failure == -EREMOTEIO)
        cli_warn_of_holds(); /* such a link is no spare, and an undrain does not bring it back */
    if (failure)
        return cli_failed(failure, &error);

    cli_warn_of_result(result);
    print_text(stdout, port ? port : "This router");
    if (strcmp(command, "undrain") == 0)
        puts(describe_undrain(port, result));
    else
        puts(describe_drain(port, result));
    json_decref(result);
    return STATUS_OK;
}

/* Also `undrain`. */
int command_drain(int argc, char **argv)
{
    const char *command = argv[0];
    const bool undo = strcmp(command, "undrain") == 0;
    double seconds = 60;
    bool all = false, force = false;
    const struct option_spec options[] = {
        {"force", NULL, "Even if that puts traffic back on what is drained already",
         .flag = &force},
        {"all", NULL, "The whole router, in place of a PORT", .flag = &all},
        TIMEOUT_OPTION(&seconds, "Stop waiting after so long (default 60)"),
        SOCKET_OPTION,
        {0},
    };
    const struct usage usage = {
        undo ? "undrain PORT|--all [OPTION]..." : "drain PORT|--all [OPTION]...",
        undo ? "Let the trees use a drained port or router again."
             : "Move the trees off a port or the whole router, wherever there is another path.\n"
               "Succeeds once it is safe to pull the cable. It is refused if it would undo an\n"
               "earlier drain. An access port hands over to one that stands by.",
        undo ? options + 1 : options, .most_operands = 1};
    const char *port = argv[program_parse(&usage, argc, argv)];

    if (all == (port != NULL))
        return program_fail(STATUS_BAD_INPUT, "%s takes either a port or --all", command);
    return drain(command, port, force, seconds);
}
