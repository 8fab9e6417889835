/*
 * A set-associative table: a host can be in one bucket only, whose keys share a cache line. So a
 * lookup costs the same whatever addresses are sent, and a key can be removed by one store.
 *
 * A host that stays where it is costs one write a second. Those writes take a lock. Lookups and
 * removals take none.
 */
#include "dataplane/fastpath/hosts.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include <rte_common.h>

#include "lib/base/hash.h"
#include "lib/wire/bytes.h"

enum {
    WAYS = 8,
    BUCKETS = HOST_TABLE_SIZE / WAYS,
    LOCK_TRIES = 256, /* a worker that runs holds it for far less */

    /* The lower part of a key */
    KEY_VLAN_BITS = 16,
    KEY_VLAN_ID = 0x0fff,
    KEY_CUSTOMER_TAG = 0x1000,
    KEY_SERVICE_TAG = 0x2000,
};

struct host_sighting {
    uint32_t slot;
    uint32_t second;
} __rte_aligned(sizeof(uint64_t));

struct host_bucket {
    _Atomic host_key keys[WAYS];
    _Atomic struct host_sighting sightings[WAYS];
};

struct host_table {
    struct host_bucket buckets[BUCKETS];
    pthread_mutex_t lock;
} __rte_cache_aligned;

struct host_table *host_table_new(void)
{
    struct host_table *table = aligned_alloc(RTE_CACHE_LINE_SIZE, sizeof(*table));

    if (table) {
        memset(table, 0, sizeof(*table));
        pthread_mutex_init(&table->lock, NULL);
    }
    return table;
}

void host_table_free(struct host_table *table)
{
    free(table);
}

/* Keys */

host_key host_key_of(const uint8_t *frame, size_t size)
{
    struct reader reader = reader_of(frame + ETH_ALEN, size - ETH_ALEN);
    const uint64_t head = read_u32(&reader), address = head << 16 | read_u16(&reader);
    const uint16_t ethertype = read_u16(&reader), vlan = read_u16(&reader) & KEY_VLAN_ID;
    const host_key untagged = address << KEY_VLAN_BITS;

    if (!address || frame[ETH_ALEN] & 1)
        return 0;
    if (ethertype == ETH_P_8021Q)
        return untagged | KEY_CUSTOMER_TAG | vlan;
    return ethertype == ETH_P_8021AD ? untagged | KEY_SERVICE_TAG | vlan : untagged;
}

host_key host_key_for(const struct spn_host *host)
{
    struct reader address = reader_of(host->mac, sizeof(host->mac));

    return read_integer(&address, ETH_ALEN) << KEY_VLAN_BITS |
           (host->vlan ? KEY_CUSTOMER_TAG | host->vlan : 0);
}

uint32_t host_key_split(host_key host, uint8_t mac[ETH_ALEN])
{
    const uint32_t ethertype = host & KEY_CUSTOMER_TAG  ? ETH_P_8021Q
                               : host & KEY_SERVICE_TAG ? ETH_P_8021AD
                                                        : 0;

    put_integer(mac, host >> KEY_VLAN_BITS, ETH_ALEN);
    return ethertype << 16 | (uint32_t)(host & KEY_VLAN_ID);
}

/* The table */

static struct host_bucket *bucket_of(struct host_table *table, host_key host)
{
    const uint32_t hash = (uint32_t)(host * UINT64_C(0x9e3779b97f4a7c15) >> 32);

    return &table->buckets[hash_first_slot(hash_size_for(BUCKETS), hash)];
}

static uint32_t second_of(spn_time time)
{
    return (uint32_t)(time / SPN_SECOND);
}

/* Another thread's clock may be ahead of the caller's. */
static bool has_aged(struct host_sighting sighting, spn_time now)
{
    return (int32_t)(second_of(now) - sighting.second) >= HOST_AGE_S;
}

/* These two return WAYS if there is no such way. */

static size_t find(const struct host_bucket *bucket, host_key host)
{
    size_t way = 0;

    while (way < WAYS && bucket->keys[way] != host)
        way++;
    return way;
}

static size_t find_or_vacant(const struct host_bucket *bucket, host_key host, spn_time now)
{
    size_t way = find(bucket, host);

    if (way < WAYS)
        return way;
    for (way = 0; way < WAYS && bucket->keys[way] && !has_aged(bucket->sightings[way], now);)
        way++;
    return way;
}

/* Takes the lock over, and releases it. */
static bool enter(struct host_table *table, host_key host, uint32_t slot, spn_time now)
{
    struct host_bucket *bucket = bucket_of(table, host);
    const size_t way = find_or_vacant(bucket, host, now);

    if (way < WAYS) {
        if (bucket->keys[way] != host) /* so that no reader pairs the old key with the new place */
            bucket->keys[way] = 0;
        bucket->sightings[way] = (struct host_sighting){.slot = slot, .second = second_of(now)};
        bucket->keys[way] = host;
    }
    pthread_mutex_unlock(&table->lock);
    return way < WAYS;
}

bool host_table_learn(struct host_table *table, host_key host, uint32_t slot, spn_time now)
{
    const struct host_bucket *bucket = bucket_of(table, host);
    const size_t way = find_or_vacant(bucket, host, now);

    if (way == WAYS)
        return false;

    const struct host_sighting last = bucket->sightings[way];
    if (bucket->keys[way] == host && last.slot == slot && last.second == second_of(now))
        return true;
    pthread_mutex_lock(&table->lock);
    return enter(table, host, slot, now);
}

void host_table_offer(struct host_table *table, host_key host, uint32_t slot, spn_time now)
{
    for (int tries = 0; tries < LOCK_TRIES; tries++) {
        if (pthread_mutex_trylock(&table->lock) == 0) {
            enter(table, host, slot, now);
            return;
        }
    }
}

static void remove_key(struct host_bucket *bucket, size_t way, host_key host)
{
    atomic_compare_exchange_strong(&bucket->keys[way], &host, 0);
}

void host_table_forget(struct host_table *table, host_key host)
{
    struct host_bucket *bucket = bucket_of(table, host);
    const size_t way = find(bucket, host);

    if (way < WAYS)
        remove_key(bucket, way, host);
}

void host_table_forget_slot(struct host_table *table, uint32_t slot)
{
    for (struct host_bucket *bucket = table->buckets; bucket < table->buckets + BUCKETS; bucket++) {
        for (size_t way = 0; way < WAYS; way++) {
            const host_key host = bucket->keys[way];
            const struct host_sighting sighting = bucket->sightings[way];

            if (host && sighting.slot == slot)
                remove_key(bucket, way, host);
        }
    }
}

host_key host_table_at(const struct host_table *table, uint32_t position, uint32_t slot,
                       spn_time now)
{
    const struct host_bucket *bucket = &table->buckets[position / WAYS];
    const size_t way = position % WAYS;
    const host_key host = bucket->keys[way];
    const struct host_sighting sighting = bucket->sightings[way];

    return sighting.slot == slot && !has_aged(sighting, now) && bucket->keys[way] == host ? host
                                                                                          : 0;
}
