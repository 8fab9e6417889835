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
/* The same for a question about the network, which waits up to `calm_s` for a change to pass. */
int cli_inquire(json_t *request, double calm_s, json_t **result);

/* A string of the daemon's answer, or "" if it is null. */
const char *cli_text(const json_t *object, const char *key);
/* Prints such as "10.0.0.2 (b)". */
void cli_print_router(const json_t *object, const char *id_key, const char *name_key);

/* For a command that has waited: warns of each link that the router holds out. */
void cli_warn_of_holds(void);
/* For one that has waited in vain: says which step is running, and whom it awaits. */
void cli_warn_of_step(void);
/* Likewise for the access ports whose election is not over. Returns whether there are any. */
bool cli_warn_of_elections(void);

/* Prints the `warnings` of a result, if it has any. */
void cli_warn_of_result(const json_t *result);

/* Prints the result of "show ports", to which it adds the table's cells. */
void print_ports(json_t *ports);
/* Likewise for "show access". */
void print_access(json_t *ports);
/* Prints the `detail` and `remedy` of each port of either list that has any. */
void print_advice(const json_t *ports);
/* Writes the result of "show topology" for Graphviz. */
void dot_write(FILE *out, const json_t *topology);
/* Draws the result of "show tree". */
void trace_draw_tree(json_t *tree);

int command_health(int argc, char **argv);
int command_forget(int argc, char **argv);
int command_trace(int argc, char **argv);
int command_status(int argc, char **argv);
int command_show(int argc, char **argv);
int command_events(int argc, char **argv);
int command_wait(int argc, char **argv);
int command_check(int argc, char **argv);
int command_keygen(int argc, char **argv);
int command_reload(int argc, char **argv);
int command_drain(int argc, char **argv);
int command_drill_port(int argc, char **argv);
int command_stop(int argc, char **argv);
