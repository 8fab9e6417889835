/* Routers as operators name them. Names need not be unique, and a lost router keeps its own. */
#include <arpa/inet.h>

#include "ctrl/common/words.h"
#include "ctrl/daemon/health.h"

struct name_search {
    const char *word;
    const char **names; /* all that were looked at */
    size_t count;
    spn_id found[2]; /* the first two that have the name */
};

static void consider(struct name_search *search, spn_id id, const char *name)
{
    if (!name || !*name)
        return;
    search->names[search->count++] = name;
    if (!search->found[1] && strcmp(name, search->word) == 0)
        search->found[search->found[0] != 0] = id;
}

static void search_among(struct name_search *search, const struct findings *findings, bool lost)
{
    const struct overview *overview = findings->overview;

    for (uint32_t i = 0; !lost && i < overview->graph.routers.count; i++)
        consider(search, overview_id(overview, i), overview_name(overview, i));
    VEC_EACH (entry, findings->inventory)
        if (lost && !inventory_is_link(entry) &&
            overview_find(overview, entry->ends[0]) == GRAPH_NONE)
            consider(search, entry->ends[0], entry->name);
}

static int choose_by_name(const struct findings *findings, const char *word, bool lost, spn_id *id,
                          struct error *error)
{
    const size_t most = findings->overview->graph.routers.count + findings->inventory->count;
    struct name_search search = {word, .names = calloc(most, sizeof(*search.names))};
    int result = 0;

    if (!search.names)
        return FAIL(error, ENOMEM, "out of memory");
    search_among(&search, findings, lost);
    if (!search.found[0])
        search_among(&search, findings, !lost);
    if (search.found[1])
        result = FAIL(error, EINVAL, "both %s and %s are named '%s'; give an id",
                      id_format(search.found[0]).text, id_format(search.found[1]).text, word);
    else if (!search.found[0])
        result = word_choose(word, "router", search.names, search.count, error);
    *id = search.found[0];
    free(search.names);
    return result;
}

int router_choose(const struct findings *findings, const char *word, bool lost, spn_id *id,
                  struct error *error)
{
    struct in_addr address;

    if (inet_pton(AF_INET, word, &address) != 1 || !address.s_addr)
        return choose_by_name(findings, word, lost, id, error);
    *id = ntohl(address.s_addr);
    return 0;
}

int router_choose_present(const struct findings *findings, const char *word, struct error *error)
{
    spn_id id = 0;
    const int failure = router_choose(findings, word, false, &id, error);
    const uint32_t router = overview_find(findings->overview, id);

    if (failure)
        return failure;
    if (router != GRAPH_NONE)
        return (int)router;
    if (inventory_router(findings->inventory, id) || diagnosis_misses(findings, id, 0))
        return FAIL(error, EHOSTUNREACH,
                    "%s is not in the network, so no frame passes between it and this router; "
                    "`spinney health` says more",
                    findings_label(findings, id).text);
    return FAIL(error, EINVAL, "no router has the id %s", id_format(id).text);
}
