#include "ctrl/daemon/counter_help.h"

#include <string.h>

#include "lib/base/macros.h"

static const struct {
    const char *name, *help;
} counters[] = {
    /* The router's */
    {"epochs", "Epochs that this router has started or joined."},
    {"switches", "Times that this router has switched over to new trees."},
    {"repairs", "Replacement links that were opened ahead of an epoch."},
    {"messages_sent", "Protocol messages sent to neighbours."},
    {"messages_received", "Protocol messages received from neighbours."},
    {"install_failures", "Plans that the forwarder could not take."},
    {"beacons_sent", "Beacons sent into the interface to check the path that data takes."},
    {"beacons_received", "Other routers' beacons that came out of the interface."},
    {"beacons_repeated", "Beacons that came twice or came back, as they do in a loop."},
    {"beacons_refused",
     "Beacons that were unreadable, out of date or not signed with a known key."},
    {"claims_sent", "Claims, the hellos of access ports, that were sent."},
    {"claims_received", "Claims that were received."},
    {"claims_refused", "Claims that were unreadable, forged or not signed with a known key."},
    {"takeovers", "Times that this router has told the others that segments changed hands."},
    {"log_lines_dropped", "Log lines over the rate limit, or that the reader had no room for."},
    {"kernel_audits", "Times that the kernel's state was read back and reconciled with the plan."},
    {"netlink_overflows", "Times that the kernel's link events were lost."},
    {"filter_writes", "Filters of the trees that were added, replaced or deleted."},
    {"buffers_in_use", "The fast path's buffers that are in rings and queues."},

    /* Those of `interface` */
    {"local_received", "Frames that hosts sent into the trees by the interface."},
    {"local_sent", "Frames that the trees delivered to the interface."},
    {"local_drop_too_short", "Frames from the interface that had no Ethernet header."},
    {"local_drop_stale", "Frames from the interface that had waited for a stalled worker."},
    {"local_drop_too_long", "Frames from the interface that did not fit the ports' MTU."},
    {"local_drop_closed", "Frames from the interface while this router had no tree."},
    {"local_drop_send_full", "Frames for the interface that it had no room for."},
    {"local_drop_absent", "Frames for the interface while it was down."},
    {"local_drop_no_buffer", "Frames to or from the interface that found no free buffer."},
    {"local_drop_receive_full", "Frames from the interface that were lost in a full queue."},
    {"local_drop_receive_error", "Frames from the interface that were damaged."},

    /* A port's control frames */
    {"frames_sent", "Control frames sent on the port."},
    {"bytes_sent", "Bytes of control frames sent on the port."},
    {"frames_received", "Control frames received on the port."},
    {"bytes_received", "Bytes of control frames received on the port."},
    {"malformed", "Control frames that were dropped as unreadable."},
    {"unauthenticated", "Control frames that were not signed with a known key."},
    {"replayed", "Control frames that were dropped because they had been seen before."},
    {"retransmitted", "Control frames that were sent again for want of an acknowledgement."},
    {"adjacencies_lost", "Times that the port has lost its neighbour."},
    {"send_failures", "Control frames that the port did not take."},
    {"drop_control_backlog", "Control frames beyond those that may wait on the port."},
    {"drop_control_unsent", "Control frames that the device kept refusing."},
    {"drop_forged_control", "Control frames that came from a host and not from the daemon."},

    /* A port's data */
    {"data_received", "Data frames that came in by the port."},
    {"data_sent", "Data frames that went out by the port."},
    {"drop_closed", "Frames that came in while the port was in no tree."},
    {"drop_wrong_port", "Frames that came in by another port than their source's."},
    {"drop_unknown_source", "Frames from a source that has no tree."},
    {"drop_not_data", "Frames that were neither data nor control, or too short to relay."},
    {"drop_too_long", "Frames that did not fit the port's MTU."},
    {"drop_receive_full", "Frames that were lost in a full queue on their way in."},
    {"drop_receive_error", "Frames that the device found damaged."},
    {"drop_stale", "Data frames that had waited for a stalled worker."},
    {"drop_overload", "Data frames that were shed to keep control frames flowing."},
    {"drop_send_full", "Frames that the device did not take, or that made way for control."},
    {"drop_absent", "Frames that were meant for the port while it was missing."},
    {"drop_tap_refused", "Frames that the relay could not write to its TAP."},
    {"drop_no_buffer", "Frames that found no free buffer."},

    /* Of access ports only */
    {"openings", "Times that the access port has begun to forward."},
    {"claims_dropped", "Claims that came in by the access port, and found no room to wait."},
    {"drop_claim_unsent", "Claims that the device kept refusing."},
    {"drop_too_short", "Frames that were too short for every device to take."},
    {"drop_link_local", "Frames to an address that bridges do not pass, such as LLDP's."},
    {"hosts_announced", "Announcements of the device's hosts after a takeover."},
    {"source_not_learned", "Frames whose sender found no room in the table of hosts."},
};

const char *counter_help(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(counters); i++)
        if (strcmp(counters[i].name, name) == 0)
            return counters[i].help;
    return NULL;
}
