#include "ctrl/lab/command/lab.h"

#include "ctrl/common/clock.h"
#include "ctrl/lab/emulator/emulator.h"
#include "ctrl/lab/os/system.h"

static int run_actions(struct journal *journal, struct emulator *emulator,
                       const struct actions *actions, struct error *error)
{
    const spn_time began = clock_now();

    VEC_EACH (action, &actions->list) {
        sleep_until(began + action->at);
        if (journal_add(journal, action, error) || emulator_action(emulator, action, error) ||
            (actions_end_instant(actions, action) && emulator_finish(emulator, error)))
            return -EIO;
    }
    return 0;
}

static int settle(struct emulator *emulator, double seconds, struct error *error)
{
    const spn_time deadline = clock_now() + (spn_time)(seconds * SPN_SECOND);
    int result;

    do {
        sleep_until(clock_now() + 10 * SPN_MS);
        result = emulator_settled(emulator, error);
    } while (result == -EAGAIN && clock_now() < deadline);
    if (result == -EAGAIN)
        error_prefix(error, "not settled after %g s (--no-wait does not ask for that): ", seconds);
    return result;
}

int lab_inject(struct journal *journal, const struct faults *faults, struct wait_options wait,
               struct error *error)
{
    struct actions actions = {0};
    struct emulator emulator;
    int result = emulator_open(&emulator, &journal->state, error);

    VEC_EACH (fault, &faults->list)
        fault_schedule(&emulator.pool, fault, &actions);
    if (!result)
        result = run_actions(journal, &emulator, &actions, error);
    if (!result && !wait.none)
        result = settle(&emulator, wait.seconds, error);
    emulator_close(&emulator);
    return result;
}
