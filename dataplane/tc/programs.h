/*
 * The tc forwarder's BPF programs. Each changes only packets to the group of data frames, and lets
 * every packet go on to the next filter. Loading one gives its descriptor.
 */
#pragma once

#include "dataplane/netlink/filter.h"

/*
 * Once any socket on the machine asks for timestamps, the kernel stamps each frame that comes in
 * with the time of day. A mirror keeps that stamp, and `fq` reads it as a time to send that is
 * decades away, so it drops the frame. A redirect would clear it, but also ends the copying at the
 * first port that is down. This program clears it.
 */
int program_load_clear_stamp(struct error *error);
/* Sets the UDP destination port. Data frames have no UDP checksum to mend. */
int program_load_set_port(uint16_t port, struct error *error);

/* Has the interface run the program on what comes in. A program that is there already stays. */
int program_ensure(struct netlink *netlink, struct filter_place place, int program,
                   struct error *error);
/* Does nothing to one that failed to load. */
void program_close(int program);
