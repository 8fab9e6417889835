/*
 * The fast path's access devices, as the event loop sees them. Each has a port number from
 * fastpath_reserve, and is attached like any other device. It starts closed.
 *
 * Under `dpdk` an open one exchanges bare frames with the trees, `interface` and the other open
 * ones. Under a kernel forwarder an open one is relayed to its TAP, and the rest does not apply.
 */
#pragma once

#include "dataplane/fastpath/fastpath.h"

enum {
    ACCESS_RING = 64, /* the size of each of a device's rings for claims and announcements */
};

/* Opening and closing */

/*
 * A worker that is held up neither sends claims nor hears them, so a standby may open meanwhile.
 * When one is away for longer than this, that is a *lapse*, and every access device is closed.
 */
void fastpath_set_patience(struct fastpath *fastpath, spn_time patience);
/* Looks for a lapse, and returns a count that rises for as long as one lasts. Any thread. */
uint32_t fastpath_lapses(struct fastpath *fastpath);

/* First drops what has come while it was closed. It stays closed unless `lapses` is current. */
void fastpath_open_access(struct fastpath *fastpath, spn_port port, uint32_t lapses);
/* Closes it and forgets its hosts. Each worker may still finish the burst that it holds. */
void fastpath_shut_access(struct fastpath *fastpath, spn_port port);
/* Also waits for those bursts, and fails as fastpath_install does. */
int fastpath_close_access(struct fastpath *fastpath, spn_port port, struct error *error);

/* These are for an attached device. Claims leave by fastpath_send_control. */

/* Lets the workers copy so many more claims for fastpath_receive_control, and no more. */
void fastpath_allow_claims(struct fastpath *fastpath, spn_port port, int32_t count);
/* Whether any claim has been lost since the last call, on its way in or out. */
bool fastpath_missed_claims(struct fastpath *fastpath, spn_port port);

/*
 * Announces at most one burst of the device's hosts, from a position in the table of hosts. Returns
 * the position to go on from, which is HOST_TABLE_SIZE at the end.
 */
uint32_t fastpath_announce(struct fastpath *fastpath, spn_port port, uint32_t position);
/* As spn_driver.get_hosts and .set_hosts. */
size_t fastpath_get_hosts(const struct fastpath *fastpath, spn_port port,
                          struct spn_host hosts[SPN_MAX_HOSTS]);
void fastpath_set_hosts(struct fastpath *fastpath, spn_port port, const struct spn_host *hosts,
                        size_t count);
