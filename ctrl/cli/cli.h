/* spinney, the operator's tool: each command is one request to the daemon, or none. */
#pragma once

#include "ctrl/common/control.h"
#include "ctrl/common/program.h"

/* --socket may stand before the command or after it, so it is the one setting that they share. */
extern const char *cli_socket;

#define SOCKET_OPTION                                                                 \
    {                                                                                 \
        "socket", "PATH", "The daemon's socket (default " CONTROL_DEFAULT_SOCKET ")", \
            .text = &cli_socket, .letter = 's'                                        \
    }
#define JSON_OPTION(json)                          \
    {                                              \
        "json", NULL, "Print JSON", .flag = (json) \
    }
#define TIMEOUT_OPTION(seconds, help)                                  \
    {                                                                  \
        "timeout", "SECONDS", help, .real = (seconds), .most = 1000000 \
    }

enum {
    CLI_TIMEOUT_S = 10, /* for a request that the daemon answers at once */
};

spn_time cli_deadline(double seconds);
/* Says why a call failed, and returns the exit status. */
int cli_failed(int failure, const struct error *error);
/* control_call for a command: says what went wrong, and returns the exit status. */
int cli_call(json_t *request, double seconds, json_t **result);

/* For a command that has waited: warns of each link that the router holds out. */
void cli_warn_of_holds(void);
/* For one that has waited in vain: says which step is running, and whom it awaits. */
void cli_warn_of_step(void);

/* Writes the result of "show topology" for Graphviz. */
void dot_write(FILE *out, const json_t *topology);

int command_show(int argc, char **argv);
int command_events(int argc, char **argv);
int command_wait(int argc, char **argv);
int command_check(int argc, char **argv);
int command_keygen(int argc, char **argv);
int command_reload(int argc, char **argv);
int command_drain(int argc, char **argv);
int command_drill_port(int argc, char **argv);
int command_stop(int argc, char **argv);
