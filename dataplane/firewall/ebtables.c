/*
 * A table is one block of chains, each a head and its entries. The base chains come first, in the
 * order of their hooks, and a jump is to the offset of a head.
 */
#include "dataplane/firewall/ebtables.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/firewall/extension.h"

static bool read_table(struct ebt_replace *table, int fd)
{
    socklen_t size = sizeof(*table);

    strcpy(table->name, "filter");
    if (getsockopt(fd, IPPROTO_IP, EBT_SO_GET_INFO, table, &size))
        return false;
    table->num_counters = 0;
    table->entries = malloc(table->entries_size);
    size += table->entries_size;
    return table->entries && getsockopt(fd, IPPROTO_IP, EBT_SO_GET_ENTRIES, table, &size) == 0;
}

int ebtables_read(struct ebt_replace *table, struct error *error)
{
    if (access("/sys/module/ebtable_filter", F_OK)) /* asking would load it */
        return 0;

    const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const int result = fd >= 0 && read_table(table, fd)
                           ? 0
                           : FAIL(error, errno, "cannot read ebtables: %s", strerror(errno));
    if (fd >= 0)
        close(fd);
    return result;
}

/* The byte 1 stands for any rest of a name. */
static enum truth match_name(const struct netdev *netdev, const char *pattern)
{
    uint8_t mask[IFNAMSIZ] = {0};
    const size_t length = strcspn(pattern, "\1");

    if (*pattern)
        memset(mask, UINT8_MAX, pattern[length] ? length : length + 1);
    return extension_match_name(netdev, pattern, mask);
}

static enum truth entry_applies(const struct ebt_entry *entry, const struct walk *walk)
{
    const struct hook *hook = walk->hook;
    const struct octet *frame = walk->sample->frame;
    const struct {
        bool given;
        enum truth truth;
        uint32_t inverter;
    } tests[] = {
        {!(entry->bitmask & EBT_NOPROTO),
         truth_of(!(entry->bitmask & EBT_802_3) &&
                  ntohs(entry->ethproto) == walk->sample->ethertype),
         EBT_IPROTO},
        {*entry->in, match_name(hook->in, entry->in), EBT_IIN},
        {*entry->out, match_name(hook->out, entry->out), EBT_IOUT},
        {*entry->logical_in, match_name(hook->bridge, entry->logical_in), EBT_ILOGICALIN},
        {*entry->logical_out, match_name(hook->bridge, entry->logical_out), EBT_ILOGICALOUT},
        {entry->bitmask & EBT_DESTMAC,
         octets_match(frame, entry->destmac, entry->destmsk, ETH_ALEN), EBT_IDEST},
        {entry->bitmask & EBT_SOURCEMAC,
         octets_match(frame + ETH_ALEN, entry->sourcemac, entry->sourcemsk, ETH_ALEN), EBT_ISOURCE},
    };
    const bool has_matches = entry->watchers_offset > sizeof(*entry);
    enum truth all = has_matches ? TRUTH_MAYBE : TRUTH_YES;

    for (size_t i = 0; i < COUNT_OF(tests); i++)
        if (tests[i].given)
            all = truth_and(all, truth_invert(tests[i].truth, entry->invflags & tests[i].inverter));
    return all;
}

static outcomes walk_chain(const struct ebt_replace *table, const struct ebt_entries *head,
                           struct walk *walk);

static outcomes follow_verdict(const struct ebt_replace *table, int verdict, struct walk *walk)
{
    switch (verdict) {
    case EBT_ACCEPT:
        return OUTCOME_ACCEPT;
    case EBT_DROP:
        return OUTCOME_DROP;
    case EBT_CONTINUE:
        return OUTCOME_CONTINUE;
    case EBT_RETURN:
        return OUTCOME_RETURN;
    default:
        return outcomes_of_call(
            walk_chain(table, (const struct ebt_entries *)(table->entries + verdict), walk), true);
    }
}

static outcomes entry_action(const struct ebt_replace *table, const struct ebt_entry *entry,
                             struct walk *walk)
{
    const struct ebt_standard_target *standard =
        (const struct ebt_standard_target *)((const char *)entry + entry->target_offset);

    if (strcmp(standard->target.u.name, EBT_STANDARD_TARGET) != 0)
        return OUTCOME_UNKNOWN;
    return follow_verdict(table, standard->verdict, walk);
}

/* Here every chain has a policy. */
static outcomes walk_chain(const struct ebt_replace *table, const struct ebt_entries *head,
                           struct walk *walk)
{
    const char *at = head->data;
    outcomes chain = OUTCOME_CONTINUE;

    if (!walk_enter(walk, head->name))
        return OUTCOME_UNKNOWN;
    for (uint32_t i = 0; i < head->nentries && chain & OUTCOME_CONTINUE; i++) {
        const struct ebt_entry *entry = (const struct ebt_entry *)at;
        const enum truth applies = entry_applies(entry, walk);

        if (applies)
            chain = outcomes_after_rule(chain, applies, entry_action(table, entry, walk));
        at += entry->next_offset;
    }
    if (chain & OUTCOME_CONTINUE)
        chain = outcomes_after_rule(chain, TRUTH_YES, follow_verdict(table, head->policy, walk));
    walk_leave(walk);
    return chain;
}

static const struct ebt_entries *next_chain(const struct ebt_entries *head)
{
    const char *at = head->data;

    for (uint32_t i = 0; i < head->nentries; i++)
        at += ((const struct ebt_entry *)at)->next_offset;
    return (const struct ebt_entries *)at;
}

bool ebtables_stop(const struct ebt_replace *table, struct sample *sample, const struct hook *hook,
                   struct obstacle *obstacle)
{
    const struct ebt_entries *head = (const struct ebt_entries *)table->entries;
    struct walk walk = {.sample = sample, .hook = hook};

    if (hook->family != NFPROTO_BRIDGE || !(table->valid_hooks & 1U << hook->number))
        return false;
    for (uint8_t earlier = 0; earlier < hook->number; earlier++)
        if (table->valid_hooks & 1U << earlier)
            head = next_chain(head);
    if (!walk_is_stopped(&walk, walk_chain(table, head, &walk), OUTCOME_ACCEPT, obstacle))
        return false;
    obstacle->engine = ENGINE_EBTABLES;
    snprintf(obstacle->table, sizeof(obstacle->table), "%s", table->name);
    snprintf(obstacle->chain, sizeof(obstacle->chain), "%s", head->name);
    return true;
}
