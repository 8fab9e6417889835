#include "lib/tree/view.h"

#include <errno.h>

enum {
    MIN_MEMBER_SIZE = 10, /* on the wire */
};

static int add_member(struct view *view, spn_node node, spn_port via)
{
    const int number = roster_add(&view->roster, view->pool, node);

    if (number < 0)
        return number;
    if (number != (int)view->via.count)
        return -EBADMSG; /* branches form a tree, so a node comes by one way only */
    VEC_PUSH(view->pool, &view->via, via);
    view->top = MAX(view->top, node);
    return 0;
}

void view_start(struct view *view, const struct tree_host *host)
{
    view->pool = host->pool;
    view->told = POOL_NEW(host->pool, uint32_t, host->site.link_count);
    add_member(view, host->site.node, SPN_PORT_LOCAL);
    for (uint32_t i = 0; i < host->site.link_count; i++) {
        const struct spn_link *link = &host->site.links[i];
        VEC_PUSH(view->pool, &view->exits,
                 (struct view_exit){link_weight(link), link->neighbor, link->tag, 0});
    }
}

/* Writes a node with its exits, which begin at `first`. */
static void write_member(const struct view *view, uint32_t number, uint32_t first,
                         struct writer *writer)
{
    uint32_t end = first;

    while (end < view->exits.count && view->exits.items[end].inner == number)
        end++;
    write_u64(writer, view->roster.nodes.items[number]);
    write_u16(writer, (uint16_t)(end - first));
    for (uint32_t i = first; i < end; i++) {
        write_u64(writer, view->exits.items[i].weight);
        write_u64(writer, view->exits.items[i].outer);
        write_u32(writer, view->exits.items[i].tag);
    }
}

void view_write(struct view *view, spn_port link, struct writer *writer)
{
    uint32_t count = 0, first = 0;

    for (uint32_t number = view->told[link]; number < view->via.count; number++)
        count += view->via.items[number] != link;
    write_u32(writer, count);

    for (uint32_t number = view->told[link]; number < view->via.count; number++) {
        while (first < view->exits.count && view->exits.items[first].inner < number)
            first++;
        if (view->via.items[number] != link)
            write_member(view, number, first, writer);
    }
    view->told[link] = view->via.count;
}

static int read_member(struct view *view, spn_port link, struct reader *reader)
{
    const spn_node node = read_u64(reader);
    const uint16_t exit_count = read_u16(reader);
    struct view_exit exit = {.inner = view->via.count};

    if (exit_count > SPN_MAX_PORTS)
        return -EBADMSG;
    if (view->exits.count + exit_count > 2 * SPN_MAX_LINKS)
        return -E2BIG;
    for (uint16_t i = 0; i < exit_count; i++) {
        exit.weight = read_u64(reader);
        exit.outer = read_u64(reader);
        exit.tag = read_u32(reader);
        VEC_PUSH(view->pool, &view->exits, exit);
    }
    return reader->failed ? -EBADMSG : add_member(view, node, link);
}

static void drop_inner_links(struct view *view)
{
    uint32_t kept = 0;

    VEC_EACH (exit, &view->exits)
        if (!roster_has(&view->roster, exit->outer))
            view->exits.items[kept++] = *exit;
    view->exits.count = kept;
}

int view_merge(struct view *view, spn_port link, struct reader *reader)
{
    const uint32_t count = read_count(reader, MIN_MEMBER_SIZE);
    int status = reader->failed ? -EBADMSG : 0;

    for (uint32_t i = 0; i < count && !status; i++)
        status = read_member(view, link, reader);
    if (count && !status)
        drop_inner_links(view);
    return status;
}

struct link_key view_exit_key(const struct view *view, const struct view_exit *exit)
{
    const spn_node inner = view->roster.nodes.items[exit->inner];

    return (struct link_key){exit->weight, MIN(inner, exit->outer), MAX(inner, exit->outer),
                             exit->tag};
}

const struct view_exit *view_best_exit(const struct view *view)
{
    const struct view_exit *best = NULL;

    VEC_EACH (exit, &view->exits)
        if (!best || link_key_compare(view_exit_key(view, exit), view_exit_key(view, best)) < 0)
            best = exit;
    return best;
}
