#include "dataplane/kernel/inlet.h"

#include <stdlib.h>

#include "dataplane/base/encapsulation.h"
#include "dataplane/netlink/filter.h"
#include "lib/base/id.h"

#define TABLE UINT32_C(0x05300000)

enum {
    BUCKETS = 256,
    BUCKET_SHIFT = 12, /* in a handle */
    NODES = 4096,      /* in a bucket; 0 is not one */
    LINK_NODE = 1,     /* of the root table */
    SHARED_NODE = 2,   /* likewise */
    SAFE_TARGETS = 16, /* see queue_removal */
    SOURCE_OFFSET = offsetof(struct iphdr, saddr),
};

_Static_assert(OUTLET_COUNT - 1 <= (int)FILTER_MAX_TARGETS, "one filter serves all other outlets");

int entries_reserve(struct entries *entries, uint32_t count, struct error *error)
{
    if (count <= entries->capacity)
        return 0;
    const uint32_t capacity = MAX(count, 2 * entries->capacity);
    struct entry *items = reallocarray(entries->items, capacity, sizeof(*items));
    if (!items)
        return FAIL(error, ENOMEM, "out of memory");
    entries->items = items;
    entries->capacity = capacity;
    return 0;
}

static struct filter_place place_of(int index)
{
    return (struct filter_place){index, PRIORITY_TREES};
}

static uint32_t bucket_of(spn_id source)
{
    return TABLE | source % BUCKETS << BUCKET_SHIFT;
}

/* The kernel picks the root table's number. A new node leaves it out; an old one has an alias. */
static uint32_t root_handle(uint32_t node, bool exists)
{
    return exists ? TC_U32_ROOT | node : node;
}

static struct filter link_filter(void)
{
    struct filter filter = {
        .handle = root_handle(LINK_NODE, false),
        .table = TABLE,
        .hash = {.off = SOURCE_OFFSET, .mask = htonl(BUCKETS - 1)},
    };

    filter_match_data(&filter);
    return filter;
}

/* Local delivery comes last, since it is the copies that other routers wait for. */
static struct filter filter_of(const struct entry *entry, const struct outlets *outlets)
{
    struct filter filter = {.handle = entry->handle, .protocol = ETH_P_IP};

    if (entry->source == ANY_SOURCE)
        filter_match_data(&filter);
    else
        filter.keys[filter.key_count++] = (struct tc_u32_key){
            .off = SOURCE_OFFSET, .val = htonl(entry->source), .mask = UINT32_MAX};
    for (int outlet = 0; outlet < OUTLET_COUNT; outlet++)
        if (entry->out & OUTLET(outlet) && filter.target_count < FILTER_MAX_TARGETS)
            filter.targets[filter.target_count++] = outlets->indexes[outlet];
    return filter;
}

/*
 * Kernels before April 2025 refuse to delete a filter whose description passes 4 KB, as one with
 * about 22 targets does. So a wide filter first loses its targets.
 */
static void queue_removal(struct netlink *netlink, int index, struct filter filter, bool wide)
{
    filter.target_count = 0;
    if (wide)
        filter_queue_replace(netlink, place_of(index), &filter);
    filter_queue_delete(netlink, place_of(index), filter.handle);
}

static void remove_entry(struct netlink *netlink, int index, const struct entry *entry)
{
    const struct entry idle = {.source = entry->source, .handle = entry->handle};

    queue_removal(netlink, index, filter_of(&idle, NULL),
                  entry->out & OUTLET(OUTLET_STRAY) ||
                      __builtin_popcountll(entry->out) > SAFE_TARGETS);
}

/* Reading */

struct reading {
    struct entries *entries;
    struct outlets *outlets;
    int index;
    bool has_root, has_table, has_link;
};

static outlet_set outlets_of(const struct filter *filter, const struct outlets *outlets)
{
    outlet_set set = 0;

    for (uint32_t i = 0; i < filter->target_count; i++) {
        int outlet = 0;
        while (outlet < OUTLET_COUNT && outlets->indexes[outlet] != filter->targets[i])
            outlet++;
        set |= set & OUTLET(outlet) ? OUTLET(OUTLET_STRAY) : OUTLET(outlet);
    }
    return set ? set : OUTLET(OUTLET_STRAY);
}

/* Whether it matches as an entry for its source would, and lies where one is looked for. */
static bool is_sound(const struct filter *filter, const struct entry *entry)
{
    struct filter match = *filter;
    const struct filter expected = filter_of(&(struct entry){.source = entry->source}, NULL);

    match.target_count = 0;
    if (!filter_equal(&match, &expected))
        return false;
    if (entry->source == ANY_SOURCE)
        return TC_U32_HTID(filter->handle) != TABLE && TC_U32_NODE(filter->handle) == SHARED_NODE;
    return filter->handle - TC_U32_NODE(filter->handle) == bucket_of(entry->source);
}

static int read_filter(void *context, const struct filter *filter, struct error *error)
{
    struct reading *reading = context;
    const struct filter link = link_filter();
    const bool in_table = TC_U32_HTID(filter->handle) == TABLE;
    const struct entry entry = {
        .source = in_table ? ntohl(filter->keys[0].val) : ANY_SOURCE,
        .handle = filter->handle,
        .out = outlets_of(filter, reading->outlets),
    };

    if (filter->buckets) {
        *(in_table ? &reading->has_table : &reading->has_root) = true;
        return 0;
    }
    if (!in_table && TC_U32_NODE(filter->handle) == LINK_NODE && filter_equal(filter, &link)) {
        reading->has_link = true;
        return 0;
    }
    if (!is_sound(filter, &entry)) {
        queue_removal(reading->outlets->netlink, reading->index, *filter,
                      filter->target_count > SAFE_TARGETS);
        return netlink_commit(reading->outlets->netlink, error);
    }
    const int result = entries_reserve(reading->entries, reading->entries->count + 1, error);
    if (!result)
        reading->entries->items[reading->entries->count++] = entry;
    return result;
}

static int read_filters(struct reading *reading, struct error *error)
{
    reading->entries->count = 0;
    return filter_each(reading->outlets->netlink, place_of(reading->index), read_filter, reading,
                       error);
}

/*
 * A table outlives the deletion of its priority while the interface has other u32 filters, entries
 * and all, and shows again once the priority does. A filter that does nothing brings that about.
 */
static int uncover_table(struct reading *reading, struct error *error)
{
    const struct filter idle = filter_of(
        &(struct entry){.source = ANY_SOURCE, .handle = root_handle(SHARED_NODE, false)}, NULL);
    struct netlink *netlink = reading->outlets->netlink;
    int result = filter_prepare(netlink, reading->index, error);

    if (!result) {
        filter_queue_add(netlink, place_of(reading->index), &idle);
        result = netlink_commit(netlink, error);
    }
    return result ? result : read_filters(reading, error);
}

/* What is in a table that was not linked is from who knows when, and must not come to life. */
static int link_table(struct reading *reading, struct error *error)
{
    const struct filter table = {.handle = TABLE, .protocol = ETH_P_IP, .buckets = BUCKETS};
    const struct filter link = link_filter();
    const struct filter_place place = place_of(reading->index);
    struct netlink *netlink = reading->outlets->netlink;

    if (!reading->has_table)
        filter_queue_add(netlink, place, &table);
    for (uint32_t i = 0; i < reading->entries->count; i++)
        if (reading->entries->items[i].source != ANY_SOURCE)
            remove_entry(netlink, reading->index, &reading->entries->items[i]);
    int result = netlink_commit(netlink, error);
    if (!result) {
        filter_queue_add(netlink, place, &link);
        result = netlink_commit(netlink, error);
    }
    return result ? result : read_filters(reading, error);
}

static int compare_entries(const void *a, const void *b)
{
    return COMPARE(((const struct entry *)a)->source, ((const struct entry *)b)->source);
}

int inlet_read(struct inlet *inlet, struct outlets *outlets, int index, struct error *error)
{
    struct reading reading = {.entries = &inlet->entries, .outlets = outlets, .index = index};
    int result = read_filters(&reading, error);

    if (!result && !reading.has_root)
        result = uncover_table(&reading, error);
    if (!result && !reading.has_link)
        result = link_table(&reading, error);
    if (inlet->entries.count > 1)
        qsort(inlet->entries.items, inlet->entries.count, sizeof(struct entry), compare_entries);
    inlet->known = !result;
    return result;
}

void inlet_forget(struct inlet *inlet)
{
    free(inlet->entries.items);
    *inlet = (struct inlet){0};
}

/* Writing */

static void rewrite(struct entry *entry, outlet_set out, struct outlets *outlets, int index)
{
    if (entry->out == out)
        return;
    if (!out)
        remove_entry(outlets->netlink, index, entry);
    entry->out = out;
    outlets->writes++;
    if (out) {
        const struct filter filter = filter_of(entry, outlets);
        filter_queue_replace(outlets->netlink, place_of(index), &filter);
    }
}

void inlet_narrow(struct inlet *inlet, struct outlets *outlets, int index,
                  const struct entries *wanted)
{
    struct entries *held = &inlet->entries;
    uint32_t kept = 0, next = 0;

    for (uint32_t i = 0; i < held->count; i++) {
        struct entry entry = held->items[i];
        outlet_set allowed = 0;
        while (next < wanted->count && wanted->items[next].source < entry.source)
            next++;
        if (next < wanted->count && wanted->items[next].source == entry.source)
            allowed = wanted->items[next++].out;
        rewrite(&entry, entry.out & allowed, outlets, index);
        if (entry.out)
            held->items[kept++] = entry;
    }
    held->count = kept;
}

/* 0 if the bucket is full. */
static uint32_t free_handle(const struct entries *held, spn_id source)
{
    const uint32_t bucket = bucket_of(source);
    bool used[NODES] = {false};

    for (uint32_t i = 0; i < held->count; i++)
        if (held->items[i].handle - TC_U32_NODE(held->items[i].handle) == bucket)
            used[TC_U32_NODE(held->items[i].handle)] = true;
    for (uint32_t node = 1; node < NODES; node++)
        if (!used[node])
            return bucket | node;
    return 0;
}

static int insert(struct entries *held, uint32_t at, struct entry entry, struct outlets *outlets,
                  int index, struct error *error)
{
    const bool shared = entry.source == ANY_SOURCE;

    entry.handle = shared ? root_handle(SHARED_NODE, false) : free_handle(held, entry.source);
    if (!entry.handle)
        return FAIL(error, ENOSPC, "more than %d router ids end like %s", NODES - 1,
                    id_format(entry.source).text);
    const struct filter filter = filter_of(&entry, outlets);
    filter_queue_add(outlets->netlink, place_of(index), &filter);
    outlets->writes++;

    if (shared)
        entry.handle = root_handle(SHARED_NODE, true);
    memmove(&held->items[at + 1], &held->items[at], (held->count++ - at) * sizeof(entry));
    held->items[at] = entry;
    return 0;
}

int inlet_widen(struct inlet *inlet, struct outlets *outlets, int index,
                const struct entries *wanted, struct error *error)
{
    struct entries *held = &inlet->entries;
    int result = entries_reserve(held, wanted->count, error);

    for (uint32_t i = 0; !result && i < wanted->count; i++) {
        if (i < held->count && held->items[i].source == wanted->items[i].source)
            rewrite(&held->items[i], wanted->items[i].out, outlets, index);
        else
            result = insert(held, i, wanted->items[i], outlets, index, error);
    }
    return result;
}
