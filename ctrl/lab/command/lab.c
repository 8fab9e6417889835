#include "ctrl/lab/command/lab.h"

#include "ctrl/common/clock.h"
#include "ctrl/lab/emulator/emulator.h"
#include "ctrl/lab/os/system.h"

static int run_acts(struct ledger *ledger, struct rig *rig, const struct acts *acts,
                    struct error *error)
{
    const spn_time began = clock_now();

    VEC_EACH (act, &acts->list) {
        sleep_until(began + act->at);
        if (ledger_add(ledger, act, error) || rig_act(rig, act, error) ||
            (acts_end_instant(acts, act) && rig_finish(rig, error)))
            return -EIO;
    }
    return 0;
}

static int settle(struct rig *rig, double seconds, struct error *error)
{
    const spn_time deadline = clock_now() + (spn_time)(seconds * SPN_SECOND);
    int result;

    do {
        sleep_until(clock_now() + 10 * SPN_MS);
        result = rig_settled(rig, error);
    } while (result == -EAGAIN && clock_now() < deadline);
    if (result == -EAGAIN)
        error_prefix(error, "not settled after %g s (--no-wait does not ask for that): ", seconds);
    return result;
}

int perform(struct ledger *ledger, const struct faults *faults, struct patience patience,
            struct error *error)
{
    struct acts acts = {0};
    struct rig rig;
    int result = rig_open(&rig, &ledger->world, error);

    VEC_EACH (fault, &faults->list)
        fault_schedule(&rig.pool, fault, &acts);
    if (!result)
        result = run_acts(ledger, &rig, &acts, error);
    if (!result && !patience.none)
        result = settle(&rig, patience.seconds, error);
    rig_close(&rig);
    return result;
}
