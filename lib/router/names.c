/* The words that scripts and operators see. They do not change between releases. */
#include "lib/spinney.h"

const char *spn_reason_name(enum spn_reason reason)
{
    static const char *const names[SPN_REASON_COUNT] = {
        [SPN_REASON_NONE] = "none",
        [SPN_REASON_MISSING] = "missing",
        [SPN_REASON_NO_CARRIER] = "no-carrier",
        [SPN_REASON_DISABLED] = "disabled",
        [SPN_REASON_SILENT] = "silent",
        [SPN_REASON_ONE_WAY] = "one-way",
        [SPN_REASON_SELF_LOOP] = "self-loop",
        [SPN_REASON_SHARED_SEGMENT] = "shared-segment",
        [SPN_REASON_VERSION] = "version-mismatch",
        [SPN_REASON_KEY] = "key-mismatch",
        [SPN_REASON_TREE] = "tree-mismatch",
        [SPN_REASON_ALGORITHM] = "algorithm-mismatch",
        [SPN_REASON_FORWARDER] = "forwarder-mismatch",
        [SPN_REASON_MTU] = "mtu-mismatch",
        [SPN_REASON_DAMPED] = "damped",
        [SPN_REASON_FAULT] = "fault",
        [SPN_REASON_NEIGHBOR_RESET] = "neighbor-reset",
        [SPN_REASON_PROTOCOL] = "protocol-error",
        [SPN_REASON_CONVERGING] = "converging",
        [SPN_REASON_DRAINED] = "drained",
        [SPN_REASON_NOT_IN_TREE] = "not-in-tree",
        [SPN_REASON_STOPPED] = "stopped",
        [SPN_REASON_LOSSY] = "lossy",
        [SPN_REASON_STALLED] = "stalled",
        [SPN_REASON_LISTENING] = "listening",
        [SPN_REASON_STANDBY] = "standby",
        [SPN_REASON_LOOP] = "loop",
    };

    return reason < SPN_REASON_COUNT ? names[reason] : "unknown";
}

const char *spn_alarm_name(enum spn_alarm alarm)
{
    static const char *const names[SPN_ALARM_COUNT] = {
        [SPN_ALARM_DUPLICATE_ID] = "duplicate-id",
        [SPN_ALARM_EPOCH_NUMBER] = "epoch-number",
        [SPN_ALARM_FORWARDER] = "forwarder",
        [SPN_ALARM_MEMORY] = "memory",
        [SPN_ALARM_LIMIT] = "limit",
        [SPN_ALARM_STALLED] = "stalled",
        [SPN_ALARM_DATA_PATH] = "data-path",
        [SPN_ALARM_LOOP] = "loop",
        [SPN_ALARM_ACCESS] = "access",
    };

    return alarm < SPN_ALARM_COUNT ? names[alarm] : "unknown";
}

const char *spn_step_name(enum spn_step step)
{
    static const char *const names[] = {
        [SPN_STEP_GREET] = "greet",   [SPN_STEP_SCOUT] = "scout",
        [SPN_STEP_REFINE] = "refine", [SPN_STEP_INTERIM_SWITCHOVER] = "interim-switch",
        [SPN_STEP_BUILD] = "build",   [SPN_STEP_SWITCHOVER] = "switch",
        [SPN_STEP_SURVEY] = "survey", [SPN_STEP_SETTLED] = "settled",
    };

    return step <= SPN_STEP_SETTLED ? names[step] : "unknown";
}

const char *spn_capability_name(enum spn_capability capability)
{
    switch (capability) {
    case SPN_CAPABILITY_INVITE:
        return "invite";
    case SPN_CAPABILITY_PROGRESS:
        return "progress";
    case SPN_CAPABILITY_STEADY_REPAIR:
        return "steady-repair";
    case SPN_CAPABILITY_HOLD_OUT:
        return "hold-out";
    case SPN_CAPABILITY_HEALTH:
        return "health";
    default:
        return "unknown";
    }
}

const char *spn_event_name(enum spn_event_kind kind)
{
    static const char *const names[SPN_EVENT_KIND_COUNT] = {
        [SPN_EVENT_ADJACENCY_UP] = "adjacency-up",
        [SPN_EVENT_ADJACENCY_DOWN] = "adjacency-down",
        [SPN_EVENT_GRACE] = "grace",
        [SPN_EVENT_EPOCH] = "epoch",
        [SPN_EVENT_PRUNE] = "prune",
        [SPN_EVENT_SWITCH] = "switch",
        [SPN_EVENT_REPAIR] = "repair",
        [SPN_EVENT_SETTLED] = "settled",
        [SPN_EVENT_ALARM] = "alarm",
        [SPN_EVENT_ALARM_CLEARED] = "alarm-cleared",
        [SPN_EVENT_HELD_OUT] = "held-out",
        [SPN_EVENT_READMITTED] = "readmitted",
        [SPN_EVENT_FORGET] = "forget",
        [SPN_EVENT_NO_ADJACENCY] = "no-adjacency",
        [SPN_EVENT_ACCESS_OPEN] = "access-open",
        [SPN_EVENT_ACCESS_CLOSED] = "access-closed",
    };

    return kind < SPN_EVENT_KIND_COUNT ? names[kind] : "unknown";
}
