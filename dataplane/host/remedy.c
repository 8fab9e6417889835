#include "dataplane/host/remedy.h"

#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#include <linux/netfilter.h>

#include "dataplane/base/encapsulation.h"
#include "lib/base/id.h"

static const char *family_name(uint8_t family)
{
    static const char *const names[NFPROTO_NUMPROTO] = {
        [NFPROTO_INET] = "inet",     [NFPROTO_IPV4] = "ip",       [NFPROTO_IPV6] = "ip6",
        [NFPROTO_BRIDGE] = "bridge", [NFPROTO_NETDEV] = "netdev",
    };

    return names[family];
}

/* NULL for a table that only nft can change. iptables-nft is known by its chains' names. */
static const char *iptables_of(const struct obstacle *obstacle)
{
    static const char *const chains[] = {"PREROUTING", "INPUT", "FORWARD", "OUTPUT", "POSTROUTING"};
    static const char *const tables[] = {"filter", "mangle", "nat", "raw", "security"};
    const bool six = obstacle->family == NFPROTO_IPV6;
    bool usual_chain = false, usual_table = false;

    if (obstacle->engine == ENGINE_XTABLES)
        return six ? "ip6tables-legacy" : "iptables-legacy";
    for (size_t i = 0; i < COUNT_OF(chains); i++) {
        usual_chain |= strcmp(obstacle->chain, chains[i]) == 0;
        usual_table |= strcmp(obstacle->table, tables[i]) == 0;
    }
    if (!usual_chain || !usual_table || (!six && obstacle->family != NFPROTO_IPV4))
        return NULL;
    return six ? "ip6tables-nft" : "iptables-nft";
}

static void write_interfaces(FILE *out, const struct hook *hook, const char *in_word,
                             const char *out_word)
{
    if (hook->in)
        fprintf(out, " %s %s", in_word, shell_word(hook->in->name).text);
    if (hook->out)
        fprintf(out, " %s %s", out_word, shell_word(hook->out->name).text);
}

static void write_remedy(FILE *out, const struct hook *hook, const struct obstacle *obstacle)
{
    const char *iptables = iptables_of(obstacle);
    const bool is_filter = strcmp(obstacle->table, "filter") == 0;

    if (hook->family == NFPROTO_BRIDGE || hook->family == NFPROTO_NETDEV) {
        fputs("accept all frames of Spinney's interfaces there", out);
    } else if (strcmp(obstacle->table, "firewalld") == 0) {
        fprintf(out, "put %s in a zone of firewalld that %s", (hook->in ?: hook->out)->name,
                obstacle->translates ? "does not masquerade"
                : hook->bridge       ? "has --add-forward"
                                     : "accepts it, such as trusted");
    } else if (obstacle->through_ufw && is_filter) {
        fprintf(out, "run: ufw %sallow", hook->in && hook->out ? "route " : "");
        write_interfaces(out, hook, "in on", "out on");
    } else if (iptables) {
        fprintf(out, "run: %s%s%s -I %s", iptables, is_filter ? "" : " -t ",
                is_filter ? "" : shell_word(obstacle->table).text, obstacle->chain);
        write_interfaces(out, hook, "-i", "-o");
        fputs(" -j ACCEPT", out);
    } else {
        fprintf(out, "run: nft insert rule %s %s %s", family_name(obstacle->family),
                shell_word(obstacle->table).text, shell_word(obstacle->chain).text);
        write_interfaces(out, hook, "iifname", "oifname");
        fputs(" accept", out);
    }
    if (obstacle->translates) /* beacons would keep the flow, and its translation, alive */
        fprintf(out, "; conntrack -D -d %s", id_format(ENCAPSULATION_GROUP).text);
}

void warn_of_obstacle(struct host_warnings *warnings, const char *traffic, const struct hook *hook,
                      const struct obstacle *obstacle)
{
    const char *kind =
        obstacle->engine == ENGINE_EBTABLES ? "ebtables" : family_name(obstacle->family);
    char remedy[SPN_TEXT_SIZE] = "";
    FILE *out = fmemopen(remedy, sizeof(remedy) - 1, "w");

    if (out) {
        write_remedy(out, hook, obstacle);
        fclose(out);
    }
    host_warn(warnings, "the firewall %s %s, in chain %s of table %s %s; %s",
              obstacle->translates ? "changes the source of" : "drops", traffic, obstacle->chain,
              kind, obstacle->table, remedy);
}
