#include "lib/health/inventory.h"

enum {
    FORMAT = 1,
    LEAST_ENTRY_SIZE = 21, /* as written */
};

static int compare_keys(const void *left, const void *right)
{
    const struct inventory_entry *a = left, *b = right;

    if (a->ends[0] != b->ends[0])
        return COMPARE(a->ends[0], b->ends[0]);
    return a->ends[1] != b->ends[1] ? COMPARE(a->ends[1], b->ends[1]) : COMPARE(a->tag, b->tag);
}

static int compare_latest_first(const void *left, const void *right)
{
    const struct inventory_entry *a = left, *b = right;

    return a->lost != b->lost ? COMPARE(b->lost, a->lost) : compare_keys(a, b);
}

static struct inventory_entry *find(const struct inventory *inventory,
                                    const struct inventory_entry *key)
{
    return inventory->count
               ? bsearch(key, inventory->items, inventory->count, sizeof(*key), compare_keys)
               : NULL;
}

const struct inventory_entry *inventory_router(const struct inventory *inventory, spn_id id)
{
    return find(inventory, &(struct inventory_entry){.ends = {id}});
}

const char *inventory_name(const struct inventory *inventory, spn_id id)
{
    const struct inventory_entry *router = inventory_router(inventory, id);

    return router && *router->name ? router->name : NULL;
}

void inventory_clear(struct inventory *inventory)
{
    free(inventory->items);
    *inventory = (struct inventory){0};
}

/* Declares `entry` as a pointer to each entry in turn, and drops those for which `drop` is true. */
#define DROP_ENTRIES(entry, inventory, drop)            \
    do {                                                \
        uint32_t kept_ = 0;                             \
        VEC_EACH (entry, inventory)                     \
            if (!(drop))                                \
                (inventory)->items[kept_++] = *(entry); \
        (inventory)->count = kept_;                     \
    } while (0)

static bool touches(const struct inventory_entry *entry, spn_id id)
{
    return entry->ends[0] == id || entry->ends[1] == id;
}

static void forget_if_unlinked(struct inventory *inventory, spn_id id)
{
    VEC_EACH (entry, inventory)
        if (inventory_is_link(entry) && touches(entry, id))
            return;
    DROP_ENTRIES(entry, inventory, entry->lost && touches(entry, id));
}

void inventory_forget(struct inventory *inventory, spn_id a, spn_id b)
{
    DROP_ENTRIES(entry, inventory,
                 entry->lost && (!a || touches(entry, a)) && (!b || touches(entry, b)));
    if (a && b) {
        forget_if_unlinked(inventory, a);
        forget_if_unlinked(inventory, b);
    }
}

/* Forgets as the ports' reports say, for this router may have been away when the word went round.
 */
static void heed_forgotten_ports(struct inventory *inventory, const struct overview *overview)
{
    for (uint32_t router = 0; router < overview->graph.routers.count; router++)
        VEC_EACH (item, &overview->routers[router].items) {
            const spn_id id = overview_id(overview, router), far = item->neighbor;
            const struct inventory_entry key = {{MIN(id, far), MAX(id, far)}, item->tag, .lost = 0};
            const struct inventory_entry *link = item->forgotten ? find(inventory, &key) : NULL;

            if (link && link->lost) {
                DROP_ENTRIES(entry, inventory, compare_keys(entry, &key) == 0);
                forget_if_unlinked(inventory, far);
            }
        }
}

static void keep_within_limits(struct inventory *inventory)
{
    uint32_t routers = 0, links = 0;

    VEC_SORT(inventory, compare_latest_first);
    DROP_ENTRIES(entry, inventory,
                 entry->lost &&
                     (inventory_is_link(entry) ? ++links > INVENTORY_MAX_LOST_LINKS
                                               : ++routers > INVENTORY_MAX_LOST_ROUTERS));
    VEC_SORT(inventory, compare_keys);
}

/* Adds to `next` what the overview shows, with the names that `last` had for it. */
static struct inventory_entry *add_present(struct inventory *next, const struct inventory *last,
                                           struct inventory_entry key)
{
    const struct inventory_entry *known = find(last, &key);
    struct inventory_entry *entry = &next->items[next->count++];

    *entry = known ? *known : key;
    entry->change = !known ? INVENTORY_JOINED : known->lost ? INVENTORY_RETURNED : INVENTORY_SAME;
    entry->lost = 0;
    return entry;
}

static void add_network(struct inventory *next, const struct inventory *last,
                        const struct overview *overview)
{
    for (uint32_t i = 0; i < overview->graph.routers.count; i++) {
        const struct inventory_entry key = {.ends = {overview_id(overview, i)}};
        struct inventory_entry *router = add_present(next, last, key);

        if (overview_name(overview, i))
            memcpy(router->name, overview_name(overview, i), SPN_NAME_SIZE);
    }
    for (uint32_t i = 0; i < overview->graph.links.count; i++) {
        const uint32_t *end = overview->graph.links.items[i].end;
        const struct overview_link *seen = &overview->links[i];
        const struct inventory_entry key = {
            .ends = {overview_id(overview, end[0]), overview_id(overview, end[1])},
            .tag = seen->tag,
        };
        struct inventory_entry *link = add_present(next, last, key);

        for (int side = 0; side < 2; side++)
            if (*seen->ports[side])
                memcpy(link->ports[side], seen->ports[side], SPN_PORT_NAME_SIZE);
    }
    VEC_SORT(next, compare_keys);
}

static void add_missing(struct inventory *next, const struct inventory *last, spn_time now)
{
    const struct inventory present = *next;

    VEC_EACH (entry, last) {
        if (find(&present, entry))
            continue;

        struct inventory_entry *missing = &next->items[next->count++];
        *missing = *entry;
        missing->change = entry->lost ? INVENTORY_SAME : INVENTORY_LOST;
        missing->lost = entry->lost ? entry->lost : now;
    }
}

int inventory_update(struct inventory *inventory, const struct overview *overview, spn_time now)
{
    const struct graph *graph = &overview->graph;
    const size_t most = (size_t)inventory->count + graph->routers.count + graph->links.count;

    VEC_EACH (entry, inventory)
        entry->change = INVENTORY_SAME;
    if (!overview->status.converged || overview->twins)
        return 0;

    struct inventory next = {.items = reallocarray(NULL, most, sizeof(*next.items))};
    if (!next.items)
        return -ENOMEM;
    add_network(&next, inventory, overview);
    add_missing(&next, inventory, now);
    keep_within_limits(&next);
    heed_forgotten_ports(&next, overview);
    inventory_clear(inventory);
    *inventory = next;
    return 0;
}

void inventory_write(const struct inventory *inventory, struct writer *writer)
{
    write_u8(writer, FORMAT);
    write_u32(writer, inventory->count);
    VEC_EACH (entry, inventory) {
        write_u32(writer, entry->ends[0]);
        write_u32(writer, entry->ends[1]);
        write_u32(writer, entry->tag);
        write_u64(writer, entry->lost);
        write_text(writer, inventory_is_link(entry) ? entry->ports[0] : entry->name);
        if (inventory_is_link(entry))
            write_text(writer, entry->ports[1]);
    }
}

static void read_entry(struct reader *reader, struct inventory_entry *entry)
{
    entry->ends[0] = read_u32(reader);
    entry->ends[1] = read_u32(reader);
    entry->tag = read_u32(reader);
    entry->lost = read_u64(reader);
    if (!inventory_is_link(entry))
        read_text(reader, entry->name, SPN_NAME_SIZE);
    for (int side = 0; side < 2 && inventory_is_link(entry); side++)
        read_text(reader, entry->ports[side], SPN_PORT_NAME_SIZE);
}

int inventory_read(struct inventory *inventory, struct reader reader)
{
    const uint8_t format = read_u8(&reader);
    const uint32_t count = read_count(&reader, LEAST_ENTRY_SIZE);

    if (format != FORMAT || reader.failed)
        return -EBADMSG;
    inventory->items = calloc(count + 1, sizeof(*inventory->items));
    if (!inventory->items)
        return -ENOMEM;
    inventory->count = count;
    VEC_EACH (entry, inventory)
        read_entry(&reader, entry);
    if (reader.failed)
        inventory_clear(inventory);
    VEC_SORT(inventory, compare_keys);
    return reader.failed ? -EBADMSG : 0;
}
