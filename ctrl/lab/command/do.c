/* `spinney-lab do`: injects faults into a running lab. */
#include <limits.h>

#include "ctrl/lab/command/command.h"
#include "ctrl/lab/config/names.h"
#include "ctrl/lab/os/sandbox.h"

static int read_steps(struct pool *pool, char *const *texts, const struct netstate *state,
                      struct faults *faults, struct error *error)
{
    const struct doc_node *step;

    for (; *texts; texts++)
        if (read_argument(pool, "STEP", *texts, DOC_MAP, &step, error) ||
            faults_read(pool, step, NULL, state, faults, error))
            return -EINVAL;
    VEC_EACH (fault, &faults->list) {
        if (fault->ongoing && fault->kind != FAULT_LOSE)
            return FAIL(error, EINVAL, "only a drill can keep a %s going; give 'times' instead",
                        fault_types[fault->kind].name);
        if (fault->pick != PICK_NONE)
            return FAIL(error, EINVAL, "only a drill can pick a link; name one, as in [a, b]");
    }
    return 0;
}

int command_do(int argc, char **argv)
{
    const char *lab = lab_default_name();
    struct wait_options wait = WAIT_DEFAULT;
    const struct option_spec options[] = {LAB_OPTION(&lab), WAIT_OPTIONS(&wait), {0}};
    const struct usage usage = {
        "do [STEP]... [OPTION]...",
        "Does steps of a drill to the lab, all at one instant, and waits until the routers have\n"
        "settled. A step is such as 'cut: [a, b]', 'kill: a' or 'flap: [a, b], times: 5'.",
        options, .most_operands = INT_MAX};
    char *const *steps = argv + program_parse(&usage, argc, argv);
    struct faults faults = {0};
    struct pool pool = {0};
    struct journal journal;
    struct error error;
    int status = STATUS_OK;

    if (sandbox_join(lab, &error) || journal_open(&journal, &error))
        return program_fail(STATUS_FAILED, "%s", error.message);
    if (read_steps(&pool, steps, &journal.state, &faults, &error))
        status = program_fail(STATUS_BAD_INPUT, "%s", error.message);
    else if (lab_inject(&journal, &faults, wait, &error))
        status = program_fail(STATUS_FAILED, "%s", error.message);
    netstate_free(&journal.state);
    pool_clear(&pool);
    return status;
}
