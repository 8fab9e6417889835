/*
 * The spinneyd of each router. Its configuration, its pid and the path of its program are files in
 * the sandbox, so any process there can stop it or start it again.
 */
#pragma once

#include <jansson.h>
#include <sys/types.h>

#include "ctrl/common/config.h"

/* In the router's folder. */
#define DAEMON_SOCKET "spinney.sock"

/* Finds `wanted`, or if that is NULL the spinneyd beside this program or else on PATH. */
int daemons_find_program(const char *wanted, char path[PATH_MAX], struct error *error);
int daemons_use_program(const char *path, struct error *error);

int daemon_write_config(uint32_t router, const struct config *config, struct error *error);
int daemon_read_config(uint32_t router, struct config *config, struct error *error);

/* Returns at once. The daemon's output is added to the file "log" in its folder. */
int daemon_start(uint32_t router, struct error *error);
/* Waits until it answers, then gives its interface the router's address. */
int daemon_await_start(uint32_t router, struct error *error);
void daemon_signal(uint32_t router, int signal);
/* In the process that started it, also fails if it crashed or exited with a failure. */
int daemon_await_end(uint32_t router, struct error *error);
/* 0 before it is started, and once its end has been awaited. */
pid_t daemon_pid(uint32_t router);
bool daemon_exists(uint32_t router);
/* Fails with the end of the daemon's log if it is gone. */
int daemon_check(uint32_t router, struct error *error);

/* As control_call, for at most `limit`. */
int daemon_call(uint32_t router, json_t *request, spn_time limit, json_t **result,
                struct error *error);
