#include "ctrl/cli/cli.h"

#include "ctrl/cli/describe.h"
#include "ctrl/common/clock.h"
#include "ctrl/common/print.h"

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

static bool begins_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* The refusal of release 0.1.0 is not passed on, for it may suggest `stop` instead. */
int cli_inquire(json_t *request, double calm_s, json_t **result)
{
    const spn_time deadline = cli_deadline(calm_s + 2 * CLI_TIMEOUT_S);
    struct error error;
    const int failure = control_call(cli_socket, request, deadline, result, &error);

    if (failure == -EINVAL && (begins_with(error.message, "unknown command") ||
                               begins_with(error.message, "bad request")))
        return program_fail(STATUS_FAILED,
                            "the running spinneyd is older than this command; restart it, or ask "
                            "on another router");
    return failure ? cli_failed(failure, &error) : STATUS_OK;
}

const char *cli_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : "";
}

void cli_print_router(const json_t *object, const char *id_key, const char *name_key)
{
    print_text(stdout, cli_text(object, id_key));
    if (*cli_text(object, name_key)) {
        fputs(" (", stdout);
        print_text(stdout, cli_text(object, name_key));
        putchar(')');
    }
}

/* NULL if the daemon does not answer at once, which is no reason to fail a command. */
static json_t *glance(const char *command)
{
    json_t *result = NULL;

    control_call(cli_socket, control_request(command), cli_deadline(1), &result,
                 &(struct error){0});
    return result;
}

void cli_warn_of_holds(void)
{
    json_t *ports = glance("show ports");

    for (size_t i = 0; i < json_array_size(ports); i++) {
        const json_t *port = json_array_get(ports, i);
        const bool used = json_is_true(json_object_get(port, "forwarding"));
        json_t *hold = describe_hold(port);

        if (hold)
            program_warn("%s is %s%s", json_string_value(json_object_get(port, "name")),
                         json_string_value(hold), used ? ", but still forwards" : "");
        json_decref(hold);
    }
    json_decref(ports);
}

void cli_warn_of_step(void)
{
    json_t *status = glance("show status");
    json_t *step = describe_step(status), *awaited = describe_awaited(status);

    for (size_t i = 0; i < json_array_size(awaited); i++)
        program_warn("the step is %s, and awaits %s", json_string_value(step),
                     json_string_value(json_array_get(awaited, i)));
    json_decref(awaited);
    json_decref(step);
    json_decref(status);
}

bool cli_warn_of_elections(void)
{
    json_t *ports = glance("show access");
    const json_t *first = NULL;
    size_t count = 0;

    for (size_t i = 0; i < json_array_size(ports); i++) {
        const json_t *port = json_array_get(ports, i);

        if (is_set(port, "settling") && !is_set(port, "by_hand") && count++ == 0)
            first = port;
    }
    if (count == 1)
        program_warn("access port %s has not settled", cli_text(first, "name"));
    else if (count)
        program_warn("%zu access ports have not settled, among them %s", count,
                     cli_text(first, "name"));
    json_decref(ports);
    return count > 0;
}

void cli_warn_of_result(const json_t *result)
{
    const json_t *warnings = json_object_get(result, "warnings");

    for (size_t i = 0; i < json_array_size(warnings); i++)
        if (json_is_string(json_array_get(warnings, i)))
            program_warn("%s", json_string_value(json_array_get(warnings, i)));
}
