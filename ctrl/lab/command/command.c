#include "ctrl/lab/command/command.h"

#include "ctrl/common/clock.h"
#include "ctrl/lab/emulator/emulator.h"
#include "ctrl/lab/os/system.h"

const char *parse_one_operand(int argc, char **argv, const struct option_spec *options,
                              const char *synopsis, const char *summary)
{
    const struct usage usage = {synopsis, summary, options, .least_operands = 1,
                                .most_operands = 1};

    return argv[program_parse(&usage, argc, argv)];
}

const char *lab_default_name(void)
{
    const char *name = getenv("SPINNEY_LAB");

    return name && *name ? name : "default";
}

static int apply_faults(struct journal *journal, struct emulator *emulator,
                        const struct faults *faults, struct error *error)
{
    const struct actions actions = faults_schedule(&emulator->pool, faults);
    const spn_time began = clock_now();

    VEC_EACH (action, &actions.list) {
        sleep_until(began + action->at);
        if (journal_add(journal, action, error) || emulator_apply(emulator, action, error) ||
            (actions_end_instant(&actions, action) && emulator_finish(emulator, error)))
            return -EIO;
    }
    return 0;
}

static int await_settled(struct emulator *emulator, double seconds, struct error *error)
{
    const int result = emulator_await_settled(emulator, (spn_time)(seconds * SPN_SECOND), error);

    if (result == -EAGAIN)
        error_prefix(error, "not settled after %g s (--no-wait does not ask for that): ", seconds);
    return result;
}

int lab_inject(struct journal *journal, const struct faults *faults, struct wait_options wait,
               struct error *error)
{
    struct emulator emulator;
    int result = emulator_open(&emulator, &journal->state, error);

    if (!result)
        result = apply_faults(journal, &emulator, faults, error);
    if (!result && !wait.none)
        result = await_settled(&emulator, wait.seconds, error);
    emulator_close(&emulator);
    return result;
}
