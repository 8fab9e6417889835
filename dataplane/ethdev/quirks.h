/* The ways in which a DPDK driver differs from what it claims, or from the rest. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct rte_eth_dev_info;

/* A driver that is not known has none of these, which is the safe choice for each. */
struct quirks {
    /* Queues */
    uint16_t max_rx_queues, max_tx_queues; /* that really work; 0 if the driver tells the truth */
    bool rx_queues_power_of_two;
    bool far_side_picks_queue; /* among all that there are, so each must be read */
    bool paired_queues;        /* frames come in on the other half of each pair that sends */
    bool two_rings;            /* a receive queue takes twice the buffers that it is asked to */

    /*
     * With its link interrupt on, a driver is never asked for the link: DPDK repeats what the last
     * interrupt said. So the interrupt is used only where it is known to work.
     */
    bool link_interrupt;
    bool packet_socket;    /* on the kernel interface `if_index`, which alone knows the link */
    bool virtual_function; /* of SR-IOV, whose host decides what it may send and receive */
    bool unmaps_in_use;    /* when its peer leaves; memif.h says what is done about that */
};

const struct quirks *quirks_of(const struct rte_eth_dev_info *info);
