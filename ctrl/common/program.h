/*
 * What the three programs have in common on the command line: exit statuses, errors, and options
 * and commands that are declared in tables, from which --help is also written.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/error.h"

enum exit_status {
    STATUS_OK = 0,
    STATUS_FAILED = 1,    /* a check or an operation */
    STATUS_BAD_INPUT = 2, /* or bad usage */
};

/* Of all failures, only -EINVAL and -ENODATA blame the input. */
static inline enum exit_status status_of(int failure)
{
    return failure == -EINVAL || failure == -ENODATA ? STATUS_BAD_INPUT : STATUS_FAILED;
}

/* Set one of `flag`, `text`, `number` and `real`. What is not given keeps its value. */
struct option_spec {
    const char *name;  /* without the dashes */
    const char *value; /* what --help calls the value, such as "FILE"; NULL for a flag */
    const char *help;
    bool *flag;
    const char **text;
    uint64_t *number;
    double *real;
    uint64_t least, most; /* for `number` and `real`; a `most` of 0 sets no limit */
    char letter;          /* of a short form, if there is one */
};

struct command {
    const char *name;
    const char *summary;
    int (*run)(int argc, char **argv); /* gets its own name as argv[0]; returns the exit status */
    bool risky; /* it takes something down or away, so it is never suggested for an unknown word */
};

struct usage {
    const char *synopsis; /* after the program's name, such as "sim NETWORK [OPTION]..." */
    const char *summary;  /* may have several lines */
    const struct option_spec *options; /* ends with a zeroed one; may be NULL */
    int least_operands, most_operands;
    const struct command *commands; /* for program_dispatch; ends with a zeroed one */
};

/*
 * Reads the options, moves the operands to the end of argv, and returns the index of the first.
 * Exits by itself after --help, --version and bad usage.
 */
int program_parse(const struct usage *usage, int argc, char **argv);
/*
 * Reads the options before the first operand and runs the command that it names. Returns the
 * command's exit status, or STATUS_FAILED if standard output could not be written.
 */
int program_dispatch(const struct usage *usage, int argc, char **argv);

/* Writes "PROGRAM: message" to standard error, as safely as print_text, and returns `status`. */
int program_fail(enum exit_status status, const char *format, ...) PRINTF_LIKE(2);
/* Writes "PROGRAM: warning: message" likewise. */
void program_warn(const char *format, ...) PRINTF_LIKE(1);
