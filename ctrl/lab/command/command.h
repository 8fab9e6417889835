/* The commands of spinney-lab, and what several of them share. */
#pragma once

#include "ctrl/common/program.h"
#include "ctrl/lab/emulator/journal.h"
#include "ctrl/lab/fault/fault.h"

/* Each gets its own name as argv[0], and returns the exit status. */
int command_up(int argc, char **argv);
int command_exec(int argc, char **argv);
int command_do(int argc, char **argv);
int command_watch(int argc, char **argv);
int command_down(int argc, char **argv);
int command_sim(int argc, char **argv);
int command_plan(int argc, char **argv);
int command_drill(int argc, char **argv);

struct wait_options {
    bool none;
    double seconds;
};

#define WAIT_DEFAULT ((struct wait_options){.seconds = 60})

/* Entries for a command's table of struct option_spec. */
/* clang-format off */
#define LAB_OPTION(name) \
    {"lab", "NAME", "which lab (default: $SPINNEY_LAB, or 'default')", .text = (name)}
#define WAIT_OPTIONS(wait)                                                                       \
    {"no-wait", NULL, "do not wait for the routers to settle", .flag = &(wait)->none},           \
    {"timeout", "SECONDS", "how long to wait for that (default 60)",                             \
     .real = &(wait)->seconds, .most = 86400}
/* clang-format on */

/* As program_parse, for a command that takes exactly one operand. Returns the operand. */
const char *parse_one_operand(int argc, char **argv, const struct option_spec *options,
                              const char *synopsis, const char *summary);

/* The value that LAB_OPTION starts with. */
const char *lab_default_name(void);
/* Injects the faults into a running lab, and waits until its daemons say that they have settled. */
int lab_inject(struct journal *journal, const struct faults *faults, struct wait_options wait,
               struct error *error);
