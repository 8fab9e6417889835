#include "dataplane/tc/ingress_table.h"

#include <stdlib.h>

#include "dataplane/forwarder/data_filter.h"
#include "lib/base/id.h"
#include "lib/base/vec.h"

#define HASH_TABLE UINT32_C(0x05300000)

enum {
    BUCKETS = 256,
    BUCKET_SHIFT = 12, /* in a handle */
    NODES = 4096,      /* in a bucket; 0 is not one */
    JUMP_NODE = 1,     /* of the root table, where a new filter goes if it names no table */
    SHARED_NODE = 2,   /* likewise */
    SAFE_TARGETS = 16, /* see queue_removal */
    SOURCE_OFFSET = offsetof(struct iphdr, saddr),
};

_Static_assert(SLOT_COUNT - 1 <= (int)FILTER_MAX_TARGETS, "one filter serves all other slots");

/* Makes room for `count` in all. */
static int reserve(struct ingress_entries *entries, uint32_t count, struct error *error)
{
    if (count <= entries->capacity)
        return 0;
    const uint32_t capacity = MAX(count, 2 * entries->capacity);
    struct ingress_entry *items = reallocarray(entries->items, capacity, sizeof(*items));
    if (!items)
        return FAIL(error, ENOMEM, "out of memory");
    entries->items = items;
    entries->capacity = capacity;
    return 0;
}

int ingress_entries_append(struct ingress_entries *entries, struct ingress_entry entry,
                           struct error *error)
{
    const int result = reserve(entries, entries->count + 1, error);

    if (!result)
        entries->items[entries->count++] = entry;
    return result;
}

static struct filter_place place_of(const struct ingress_table *table)
{
    return (struct filter_place){table->index, PRIORITY_TREES};
}

static uint32_t bucket_of(spn_id source)
{
    return HASH_TABLE | source % BUCKETS << BUCKET_SHIFT;
}

/* The filter that sends data frames from the root table to the hash table. */
static struct filter jump_filter(void)
{
    struct filter filter = data_filter();

    filter.handle = JUMP_NODE;
    filter.table = HASH_TABLE;
    filter.hash = (struct tc_u32_key){.off = SOURCE_OFFSET, .mask = htonl(BUCKETS - 1)};
    return filter;
}

/* A filter that matches the source's frames, and has no targets. */
static struct filter source_filter(spn_id source, uint32_t handle)
{
    const struct filter one_source = {
        .protocol = ETH_P_IP,
        .keys = {{.off = SOURCE_OFFSET, .val = htonl(source), .mask = UINT32_MAX}},
        .key_count = 1,
    };
    struct filter filter = source == ANY_SOURCE ? data_filter() : one_source;

    filter.handle = handle;
    return filter;
}

/* Local delivery comes last, since it is the copies that other routers wait for. */
static struct filter filter_of(const struct ingress_table *table, const struct ingress_entry *entry)
{
    struct filter filter = source_filter(entry->source, entry->handle);

    for (int slot = 0; slot < SLOT_COUNT; slot++)
        if (entry->out & slot_bit(slot) && filter.target_count < FILTER_MAX_TARGETS)
            filter.targets[filter.target_count++] = table->all->slots[slot].index;
    return filter;
}

/*
 * Kernels before April 2025 refuse to delete a filter whose description passes 4 KB, as one with
 * about 22 targets does. So a wide filter first loses its targets.
 */
static void queue_removal(const struct ingress_table *table, struct filter filter, bool wide)
{
    filter.target_count = 0;
    if (wide)
        filter_queue_replace(table->all->netlink, place_of(table), &filter);
    filter_queue_delete(table->all->netlink, place_of(table), filter.handle);
}

static void remove_entry(const struct ingress_table *table, const struct ingress_entry *entry)
{
    queue_removal(table, source_filter(entry->source, entry->handle),
                  entry->out & slot_bit(SLOT_NONE) ||
                      __builtin_popcountll(entry->out) > SAFE_TARGETS);
}

/* Reading */

struct ingress_dump {
    struct ingress_table *table;
    bool has_root, has_hash_table, has_jump;
};

static slotset slots_of(const struct filter *filter, const struct ingress_tables *tables)
{
    slotset set = 0;

    for (uint32_t i = 0; i < filter->target_count; i++) {
        int slot = 0;
        while (slot < SLOT_NONE && tables->slots[slot].index != filter->targets[i])
            slot++;
        set |= slot_bit(set & slot_bit(slot) ? SLOT_NONE : slot);
    }
    return set ? set : slot_bit(SLOT_NONE);
}

/* Whether the filter has the match and the position of an entry for that source. */
static bool is_entry(struct filter filter, spn_id source)
{
    const struct filter expected = source_filter(source, 0);

    filter.target_count = 0;
    if (!filter_equal(&filter, &expected))
        return false;
    if (source == ANY_SOURCE)
        return TC_U32_HTID(filter.handle) != HASH_TABLE &&
               TC_U32_NODE(filter.handle) == SHARED_NODE;
    return filter.handle - TC_U32_NODE(filter.handle) == bucket_of(source);
}

static int read_filter(void *context, const struct filter *filter, struct error *error)
{
    struct ingress_dump *dump = context;
    struct ingress_table *table = dump->table;
    const struct filter jump = jump_filter();
    const bool hashed = TC_U32_HTID(filter->handle) == HASH_TABLE;
    const struct ingress_entry entry = {
        .source = hashed ? ntohl(filter->keys[0].val) : ANY_SOURCE,
        .handle = filter->handle,
        .out = slots_of(filter, table->all),
    };

    if (filter->buckets) {
        *(hashed ? &dump->has_hash_table : &dump->has_root) = true;
        return 0;
    }
    if (!hashed && TC_U32_NODE(filter->handle) == JUMP_NODE && filter_equal(filter, &jump)) {
        dump->has_jump = true;
        table->root = TC_U32_HTID(filter->handle);
        return 0;
    }
    if (is_entry(*filter, entry.source))
        return ingress_entries_append(&table->held, entry, error);
    queue_removal(table, *filter, filter->target_count > SAFE_TARGETS);
    return netlink_commit(table->all->netlink, error);
}

static int read_filters(struct ingress_dump *dump, struct error *error)
{
    dump->table->held.count = 0;
    return filter_each(dump->table->all->netlink, place_of(dump->table), read_filter, dump, error);
}

static int add_and_reread(struct ingress_dump *dump, struct filter filter, struct error *error)
{
    filter_queue_add(dump->table->all->netlink, place_of(dump->table), &filter);
    return netlink_commit(dump->table->all->netlink, error) ?: read_filters(dump, error);
}

/*
 * While the interface has other u32 filters, a hash table and its entries outlive the deletion of
 * their priority, unseen. Adding a filter that does nothing makes the priority, and so shows them.
 */
static int add_root(struct ingress_dump *dump, struct error *error)
{
    const struct filter idle = source_filter(ANY_SOURCE, SHARED_NODE);
    const int result = filter_prepare(dump->table->all->netlink, dump->table->index, error);

    return result ? result : add_and_reread(dump, idle, error);
}

/* Entries that no jump led to may be of any age, so they are removed before they can forward. */
static int add_jump(struct ingress_dump *dump, struct error *error)
{
    const struct filter empty = {.handle = HASH_TABLE, .protocol = ETH_P_IP, .buckets = BUCKETS};
    const struct ingress_table *table = dump->table;

    if (!dump->has_hash_table)
        filter_queue_add(table->all->netlink, place_of(table), &empty);
    VEC_EACH (entry, &table->held) {
        if (entry->source != ANY_SOURCE)
            remove_entry(table, entry);
    }
    return netlink_commit(table->all->netlink, error) ?: add_and_reread(dump, jump_filter(), error);
}

static int compare_entries(const void *a, const void *b)
{
    const struct ingress_entry *first = a, *second = b;

    return COMPARE(first->source, second->source);
}

int ingress_table_read(struct ingress_table *table, struct error *error)
{
    struct ingress_dump dump = {.table = table};
    int result = read_filters(&dump, error);

    if (!result && !dump.has_root)
        result = add_root(&dump, error);
    if (!result && !dump.has_jump)
        result = add_jump(&dump, error);
    VEC_SORT(&table->held, compare_entries);
    table->cached = !result;
    return result;
}

/* Writing */

static void rewrite(const struct ingress_table *table, struct ingress_entry *entry, slotset out)
{
    if (entry->out == out)
        return;
    if (!out)
        remove_entry(table, entry);
    entry->out = out;
    table->all->writes++;
    if (out) {
        const struct filter filter = filter_of(table, entry);
        filter_queue_replace(table->all->netlink, place_of(table), &filter);
    }
}

void ingress_table_narrow(struct ingress_table *table)
{
    const struct ingress_entries *wanted = &table->wanted;
    uint32_t kept = 0, next = 0;

    VEC_EACH (entry, &table->held) {
        slotset allowed = 0;
        while (next < wanted->count && wanted->items[next].source < entry->source)
            next++;
        if (next < wanted->count && wanted->items[next].source == entry->source)
            allowed = wanted->items[next++].out;
        rewrite(table, entry, entry->out & allowed);
        if (entry->out)
            table->held.items[kept++] = *entry;
    }
    table->held.count = kept;
}

/* 0 if the bucket is full. */
static uint32_t free_handle(const struct ingress_entries *held, spn_id source)
{
    const uint32_t bucket = bucket_of(source);
    bool used[NODES] = {false};

    VEC_EACH (entry, held) {
        if (entry->handle - TC_U32_NODE(entry->handle) == bucket)
            used[TC_U32_NODE(entry->handle)] = true;
    }
    for (uint32_t node = 1; node < NODES; node++)
        if (!used[node])
            return bucket | node;
    return 0;
}

static int insert(struct ingress_table *table, uint32_t at, struct ingress_entry entry,
                  struct error *error)
{
    struct ingress_entries *held = &table->held;
    const bool shared = entry.source == ANY_SOURCE;

    entry.handle = shared ? SHARED_NODE : free_handle(held, entry.source);
    if (!entry.handle)
        return FAIL(error, ENOSPC, "more than %d router ids end like %s", NODES - 1,
                    id_format(entry.source).text);
    const struct filter filter = filter_of(table, &entry);
    filter_queue_add(table->all->netlink, place_of(table), &filter);
    table->all->writes++;

    if (shared)
        entry.handle |= table->root; /* the kernel finds a filter only by its whole handle */
    memmove(&held->items[at + 1], &held->items[at], (held->count++ - at) * sizeof(entry));
    held->items[at] = entry;
    return 0;
}

int ingress_table_widen(struct ingress_table *table, struct error *error)
{
    struct ingress_entries *held = &table->held;
    const struct ingress_entries *wanted = &table->wanted;
    int result = reserve(held, wanted->count, error);

    for (uint32_t i = 0; !result && i < wanted->count; i++) {
        if (i < held->count && held->items[i].source == wanted->items[i].source)
            rewrite(table, &held->items[i], wanted->items[i].out);
        else
            result = insert(table, i, wanted->items[i], error);
    }
    return result;
}
