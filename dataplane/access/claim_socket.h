/*
 * A packet socket by which claims come and go on one kernel interface. It is ahead of any bridge,
 * so it works while the port is closed, and it takes a copy, so claims travel on as data does.
 *
 * Each interface has its own, so a host that floods one crowds out nothing on the others. Each is
 * read at a bounded rate, and the listener is told when frames were lost.
 */
#pragma once

#include "dataplane/port/runtime.h"

struct claim_socket;

/* With SPN_ACCESS_INSIDE it passes only this router's own claims, in the VLAN that they name. */
int claim_socket_open(struct claim_socket **opened, const struct runtime *runtime, spn_access port,
                      int index, struct error *error);
/* Says which VLAN the untagged ones are in. At first that is none. */
int claim_socket_set_native(const struct claim_socket *claims, uint16_t vlan, struct error *error);
/* Does not block. Takes NULL. */
void claim_socket_close(struct claim_socket *claims);
/* Never blocks. Also for the thread that sends hellos. */
void claim_socket_send(const struct claim_socket *claims, const uint8_t *frame, size_t size);
/* While it is muted, what it reads is thrown away. */
void claim_socket_mute(struct claim_socket *claims, bool muted);
/* Hands the listener what waits on any of them, without calling `settle`. */
void claim_sockets_poll(void);
/* How many claims it had no room for. */
uint64_t claim_socket_drops(const struct claim_socket *claims);
