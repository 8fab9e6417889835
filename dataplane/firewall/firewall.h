/*
 * Works out what this machine's firewall would do with a frame, without sending one.
 *
 * A policy of DROP alone says nothing, since a rule may let the frame pass. So the rules are run on
 * a sample, in nftables and in legacy iptables, ip6tables and ebtables. What depends on anything
 * unknown, such as a mark or a rate, counts as passing: a sample is stopped only if that is
 * certain.
 */
#pragma once

#include "dataplane/firewall/sample.h"

struct firewall;

enum firewall_engine {
    ENGINE_NONE, /* nothing is in the way */
    ENGINE_NFTABLES,
    ENGINE_XTABLES,
    ENGINE_EBTABLES,
};

enum {
    OBSTACLE_NAME_SIZE = 256
};

/* A base chain that stops a sample, by a rule, by a chain that it calls or by its policy. */
struct obstacle {
    enum firewall_engine engine;
    uint8_t family; /* of the table */
    char table[OBSTACLE_NAME_SIZE], chain[OBSTACLE_NAME_SIZE];
    bool translates; /* it changes the source address, and does not drop */
    bool through_ufw;
};

/* Reads the tables, and so is good for a moment only. Fails with -EPERM without CAP_NET_ADMIN. */
int firewall_open(struct firewall **opened, struct error *error);
void firewall_close(struct firewall *firewall);
/* Takes a sample through one hook. Try its hooks in the order in which it meets them. */
int firewall_try(struct firewall *firewall, struct sample *sample, const struct hook *hook,
                 struct obstacle *obstacle, struct error *error);
