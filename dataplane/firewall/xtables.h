/* The tables of iptables-legacy and ip6tables-legacy. */
#pragma once

#include "dataplane/firewall/firewall.h"

struct xtable;

/* Adds those that are in use to a list, which starts as NULL. Free it even after a failure. */
int xtables_read(struct xtable **list, struct error *error);
void xtables_free(struct xtable *list);
bool xtables_stop(const struct xtable *list, struct sample *sample, const struct hook *hook,
                  struct obstacle *obstacle);
