#include "ctrl/common/remedy.h"

const char *remedy_for(enum spn_reason reason, bool detailed)
{
    switch (reason) {
    case SPN_REASON_MISSING:
        return detailed ? NULL : "there is no such interface, so check its spelling under 'ports'";
    case SPN_REASON_NO_CARRIER:
        return "check the cable, and that both ends are set up";
    case SPN_REASON_DISABLED:
        return "wait for the drill to end, or list the port again if it was removed";
    case SPN_REASON_SILENT:
        return "check that the neighbour's daemon runs, lists the port and has the same ethertype, "
               "and that the link passes full-size frames; a Linux bridge on the way, as between "
               "two VMs, needs group_fwd_mask 0x4000";
    case SPN_REASON_ONE_WAY:
        return "the neighbour does not hear this router, so check the cable and optics in that "
               "direction";
    case SPN_REASON_SELF_LOOP:
        return "remove the cable between this router's own ports, or the loopback on the line";
    case SPN_REASON_SHARED_SEGMENT:
        return "several routers answer here, so give each a link of its own";
    case SPN_REASON_VERSION:
        return "upgrade the older router";
    case SPN_REASON_KEY:
        return "put each end's first key in the other's key-file, and reload";
    case SPN_REASON_TREE:
        return "set the same tree at both ends, and restart";
    case SPN_REASON_ALGORITHM:
        return "set the same algorithm at both ends, and restart";
    case SPN_REASON_FORWARDER:
        return "use the bridge forwarder on every router or on none";
    case SPN_REASON_MTU:
        return "set the same mtu at both ends, and give both ports at least that MTU";
    case SPN_REASON_DAMPED:
        return "the link or one of its routers keeps failing, so look for the cause in the logs of "
               "both ends";
    case SPN_REASON_FAULT:
        return "see the alarms of the router that has the fault";
    case SPN_REASON_NEIGHBOR_RESET:
        return "unless it was restarted or its cable was moved, see the neighbour's log";
    case SPN_REASON_PROTOCOL:
        return "check that the link passes full-size frames, or else report it with a capture";
    case SPN_REASON_STOPPED:
        return "start the neighbour's daemon";
    case SPN_REASON_LOSSY:
        return "check the cable, the optics and both ports' error counters";
    case SPN_REASON_STALLED:
        return "see which end the stalled alarm names, and whether its daemon is stopped, blocked "
               "or short of processor time";
    default:
        return NULL;
    }
}

const char *remedy_for_access(enum spn_reason reason, bool detailed)
{
    switch (reason) {
    case SPN_REASON_MISSING:
        return detailed ? NULL
                        : "there is no such interface, so check its spelling under 'access-ports'";
    case SPN_REASON_LOOP:
        return "its segment has another way into the network, so remove that, or list its port "
               "under 'access-ports' too";
    case SPN_REASON_FAULT:
        return detailed ? NULL : "see this router's alarms";
    default:
        return NULL;
    }
}
