#include "ctrl/common/remedy.h"

const char *remedy_for(enum spn_reason reason)
{
    static const char *const remedies[SPN_REASON_COUNT] = {
        [SPN_REASON_MISSING] = "there is no such interface, so check its spelling under 'ports'",
        [SPN_REASON_NO_CARRIER] = "check the cable, and that both ends are set up",
        [SPN_REASON_DISABLED] =
            "wait for the drill to end, or list the port again if it was removed",
        [SPN_REASON_SILENT] = "check that the neighbour's daemon runs, lists the port and has the "
                              "same ethertype, and that the link passes full-size frames; a Linux "
                              "bridge on the way, as between two VMs, needs group_fwd_mask 0x4000",
        [SPN_REASON_ONE_WAY] = "the neighbour does not hear this router, so check the cable and "
                               "optics in that direction",
        [SPN_REASON_SELF_LOOP] =
            "remove the cable between this router's own ports, or the loopback on the line",
        [SPN_REASON_SHARED_SEGMENT] = "several routers answer here, so give each a link of its own",
        [SPN_REASON_VERSION] = "upgrade the older router",
        [SPN_REASON_KEY] = "put each end's first key in the other's key-file, and reload",
        [SPN_REASON_TREE] = "set the same tree at both ends, and restart",
        [SPN_REASON_ALGORITHM] = "set the same algorithm at both ends, and restart",
        [SPN_REASON_FORWARDER] = "use the bridge forwarder on every router or on none",
        [SPN_REASON_MTU] = "set the same mtu at both ends, and give both ports at least that MTU",
        [SPN_REASON_DAMPED] = "the link or one of its routers keeps failing, so look for the cause "
                              "in the logs of both ends",
        [SPN_REASON_FAULT] = "see the alarms of the router that has the fault",
        [SPN_REASON_NEIGHBOR_RESET] =
            "unless it was restarted or its cable was moved, see the neighbour's log",
        [SPN_REASON_PROTOCOL] =
            "check that the link passes full-size frames, or else report it with a capture",
        [SPN_REASON_STOPPED] = "start the neighbour's daemon",
        [SPN_REASON_LOSSY] = "check the cable, the optics and both ports' error counters",
        [SPN_REASON_STALLED] = "see which end the stalled alarm names, and whether its daemon is "
                               "stopped, blocked or short of processor time",
    };

    return reason < SPN_REASON_COUNT ? remedies[reason] : NULL;
}
