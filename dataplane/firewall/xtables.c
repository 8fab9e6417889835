/*
 * A table is one block of entries, each with its matches and a target. A chain is an offset in it.
 * The last entry of a chain is unconditional: the policy, or in a user's chain RETURN.
 */
#include "dataplane/firewall/xtables.h"

#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <linux/netfilter_ipv4/ip_tables.h>
#include <linux/netfilter_ipv6/ip6_tables.h>

#include "dataplane/firewall/extension.h"

/* The two families ask alike, and differ only in the head of an entry. */
_Static_assert(sizeof(struct ipt_getinfo) == sizeof(struct ip6t_getinfo) &&
                   sizeof(struct ipt_get_entries) == sizeof(struct ip6t_get_entries),
               "one reader serves both");

struct xtable {
    struct xtable *next;
    uint8_t family;
    struct ipt_getinfo info;
    struct ipt_get_entries *block;
};

struct xtable_entry {
    const uint8_t *matches;
    const struct xt_entry_target *target;
    uint32_t size;
    bool goes_to;
};

/* Reading */

static int read_table(struct xtable *table, int fd, struct error *error)
{
    const int level = table->family == NFPROTO_IPV4 ? IPPROTO_IP : IPPROTO_IPV6;
    socklen_t size = sizeof(table->info);

    if (getsockopt(fd, level, IPT_SO_GET_INFO, &table->info, &size) == 0) {
        size = (socklen_t)sizeof(*table->block) + table->info.size;
        table->block = calloc(1, size);
    }
    if (table->block) {
        memcpy(table->block->name, table->info.name, sizeof(table->block->name));
        table->block->size = table->info.size;
        if (getsockopt(fd, level, IPT_SO_GET_ENTRIES, table->block, &size) == 0)
            return 0;
    }
    return FAIL(error, errno, "cannot read the table %s: %s", table->info.name, strerror(errno));
}

static int add_table(struct xtable **list, uint8_t family, const char *name, struct error *error)
{
    struct xtable *table = malloc(sizeof(*table));

    if (!table)
        return FAIL(error, ENOMEM, "out of memory");
    /* That table runs first, and may turn tracking off for the others. */
    while (*list && strcmp(name, "raw") != 0)
        list = &(*list)->next;
    *table = (struct xtable){.next = *list, .family = family};
    snprintf(table->info.name, sizeof(table->info.name), "%s", name);
    *list = table;

    const int fd =
        socket(family == NFPROTO_IPV4 ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return FAIL(error, errno, "cannot make a socket: %s", strerror(errno));
    const int result = read_table(table, fd, error);
    close(fd);
    return result;
}

/* Only those that the file names, for the kernel would set up any other that it was asked for. */
static int add_tables(struct xtable **list, uint8_t family, const char *path, struct error *error)
{
    FILE *names = fopen(path, "re");
    char name[XT_TABLE_MAXNAMELEN];
    int result = 0;

    if (!names)
        return errno == ENOENT ? 0
                               : FAIL(error, errno == EACCES ? EPERM : errno, "cannot read %s: %s",
                                      path, strerror(errno));
    while (!result && fscanf(names, "%31s", name) == 1)
        result = add_table(list, family, name, error);
    fclose(names);
    return result;
}

int xtables_read(struct xtable **list, struct error *error)
{
    return add_tables(list, NFPROTO_IPV4, "/proc/net/ip_tables_names", error)
               ?: add_tables(list, NFPROTO_IPV6, "/proc/net/ip6_tables_names", error);
}

void xtables_free(struct xtable *list)
{
    for (struct xtable *next; list; list = next) {
        next = list->next;
        free(list->block);
        free(list);
    }
}

/* Walking */

static const void *bytes_at(const struct xtable *table, uint32_t offset)
{
    return (const uint8_t *)table->block->entrytable + offset;
}

static struct xtable_entry entry_at(const struct xtable *table, uint32_t offset)
{
    const struct ipt_entry *four = bytes_at(table, offset);
    const struct ip6t_entry *six = bytes_at(table, offset);

    if (table->family == NFPROTO_IPV4)
        return (struct xtable_entry){four->elems, bytes_at(table, offset + four->target_offset),
                                     four->next_offset, four->ip.flags & IPT_F_GOTO};
    return (struct xtable_entry){six->elems, bytes_at(table, offset + six->target_offset),
                                 six->next_offset, six->ipv6.flags & IP6T_F_GOTO};
}

/* `tests` are those of the input, the output, the source, the destination and the protocol. */
static enum truth all_of(const enum truth tests[5], uint8_t inverted)
{
    static const uint8_t flags[] = {IPT_INV_VIA_IN, IPT_INV_VIA_OUT, IPT_INV_SRCIP, IPT_INV_DSTIP,
                                    IPT_INV_PROTO};
    enum truth all = TRUTH_YES;

    for (size_t i = 0; i < COUNT_OF(flags); i++)
        all = truth_and(all, truth_invert(tests[i], inverted & flags[i]));
    return all;
}

static enum truth match_protocol(const struct sample *sample, uint16_t protocol)
{
    return protocol ? octets_match(sample_protocol(sample), &(uint8_t){(uint8_t)protocol}, NULL, 1)
                    : TRUTH_YES;
}

static enum truth match_ipv4(const struct walk *walk, const struct ipt_ip *ip)
{
    const struct octet *header = &walk->sample->frame[ETH_HLEN];
    const enum truth tests[] = {
        extension_match_name(walk->hook->in, ip->iniface, ip->iniface_mask),
        extension_match_name(walk->hook->out, ip->outiface, ip->outiface_mask),
        octets_match(header + offsetof(struct iphdr, saddr), &ip->src, &ip->smsk, sizeof(ip->src)),
        octets_match(header + offsetof(struct iphdr, daddr), &ip->dst, &ip->dmsk, sizeof(ip->dst)),
        match_protocol(walk->sample, ip->proto),
    };

    if (ip->flags & IPT_F_FRAG && !(ip->invflags & IPT_INV_FRAG))
        return TRUTH_NO;
    return all_of(tests, ip->invflags);
}

static enum truth match_ipv6(const struct walk *walk, const struct ip6t_ip6 *ip)
{
    const struct octet *header = &walk->sample->frame[ETH_HLEN];
    const size_t size = sizeof(ip->src);
    const enum truth tests[] = {
        extension_match_name(walk->hook->in, ip->iniface, ip->iniface_mask),
        extension_match_name(walk->hook->out, ip->outiface, ip->outiface_mask),
        octets_match(header + offsetof(struct ip6_hdr, ip6_src), &ip->src, &ip->smsk, size),
        octets_match(header + offsetof(struct ip6_hdr, ip6_dst), &ip->dst, &ip->dmsk, size),
        match_protocol(walk->sample, ip->proto),
    };

    return all_of(tests, ip->invflags);
}

static enum truth entry_applies(const struct xtable *table, uint32_t offset,
                                const struct walk *walk)
{
    const struct xtable_entry entry = entry_at(table, offset);
    enum truth applies = table->family == NFPROTO_IPV4 ? match_ipv4(walk, bytes_at(table, offset))
                                                       : match_ipv6(walk, bytes_at(table, offset));

    for (const uint8_t *at = entry.matches; applies && at < (const uint8_t *)entry.target;) {
        const struct xt_entry_match *match = (const struct xt_entry_match *)at;
        const struct extension extension = {match->u.user.name, match->u.user.revision, match->data,
                                            match->u.match_size - sizeof(*match)};

        applies = truth_and(applies, extension_match(walk, &extension));
        at += match->u.match_size;
    }
    return applies;
}

/* It is kept in an entry of its own, just before the chain's first. */
static const char *name_of_chain(const struct xtable *table, uint32_t offset)
{
    const size_t size = XT_ALIGN(sizeof(struct xt_error_target));
    const struct xt_error_target *head =
        offset >= size ? bytes_at(table, offset - (uint32_t)size) : NULL;

    return head && strncmp(head->target.u.user.name, XT_ERROR_TARGET, sizeof(XT_ERROR_TARGET)) == 0
               ? head->errorname
               : "";
}

static outcomes walk_chain(const struct xtable *table, uint32_t offset, struct walk *walk);

static outcomes entry_action(const struct xtable *table, uint32_t offset, struct walk *walk)
{
    const struct xtable_entry entry = entry_at(table, offset);

    if (strcmp(entry.target->u.user.name, XT_STANDARD_TARGET) != 0)
        return extension_target(walk, entry.target->u.user.name);

    const int verdict = ((const struct xt_standard_target *)entry.target)->verdict;
    if (verdict == XT_RETURN)
        return OUTCOME_RETURN;
    if (verdict < 0)
        return verdict == -NF_DROP - 1 ? OUTCOME_DROP : OUTCOME_ACCEPT;
    if ((uint32_t)verdict == offset + entry.size)
        return OUTCOME_CONTINUE;
    return outcomes_of_call(walk_chain(table, verdict, walk), !entry.goes_to);
}

static outcomes walk_chain(const struct xtable *table, uint32_t offset, struct walk *walk)
{
    outcomes chain = OUTCOME_CONTINUE;

    if (!walk_enter(walk, name_of_chain(table, offset)))
        return OUTCOME_UNKNOWN;
    while (chain & OUTCOME_CONTINUE && offset < table->info.size) {
        const enum truth applies = entry_applies(table, offset, walk);

        if (applies)
            chain = outcomes_after_rule(chain, applies, entry_action(table, offset, walk));
        offset += entry_at(table, offset).size;
    }
    walk_leave(walk);
    return chain;
}

bool xtables_stop(const struct xtable *list, struct sample *sample, const struct hook *hook,
                  struct obstacle *obstacle)
{
    static const char *const chains[NF_INET_NUMHOOKS] = {"PREROUTING", "INPUT", "FORWARD", "OUTPUT",
                                                         "POSTROUTING"};

    for (const struct xtable *table = list; table; table = table->next) {
        struct walk walk = {.sample = sample, .hook = hook};

        if (table->family != hook->family || !(table->info.valid_hooks & 1U << hook->number))
            continue;

        const outcomes policy = entry_action(table, table->info.underflow[hook->number], &walk);
        const outcomes chain = walk_chain(table, table->info.hook_entry[hook->number], &walk);
        if (walk_is_stopped(&walk, chain, policy, obstacle)) {
            obstacle->engine = ENGINE_XTABLES;
            snprintf(obstacle->table, sizeof(obstacle->table), "%s", table->info.name);
            snprintf(obstacle->chain, sizeof(obstacle->chain), "%s", chains[hook->number]);
            return true;
        }
    }
    return false;
}
