/*
 * What both topology broadcasts collect: each node's record, and this router's place in the tree
 * that the record travels on.
 */
#pragma once

#include "lib/tree/roster.h"
#include "lib/tree/run.h"

enum {
    ATLAS_SELF = 0,   /* this router's number */
    ATLAS_RECORD = 0, /* the type of the message that carries a record */
};

struct atlas {
    struct tree_run run;
    struct roster roster; /* every node named so far, whether or not its record has come */
    /* Both by number, and zeroed until the record has come. */
    VEC(struct spn_site) sites;
    VEC(struct tree_route) routes;
    uint32_t link_ends;     /* in all the records */
    struct spn_link *spare; /* room for the links of records to come */
    uint32_t spare_count;
};

/* Stores this router's own record. */
void atlas_start(struct atlas *atlas, struct tree_host *host);
/* Stores a record and numbers its neighbours. Returns its node's number, -EBADMSG or -E2BIG. */
int atlas_receive(struct atlas *atlas, spn_port link, struct reader *body);
/* Sends a stored record on `links`, which become this router's part of that node's tree. */
void atlas_forward(struct atlas *atlas, uint32_t number, struct spn_portset links);
/* Makes the run final, after which only `run` may be used, or -EBADMSG if a record is missing. */
int atlas_finish(struct atlas *atlas);

static inline bool atlas_has_record(const struct atlas *atlas, uint32_t number)
{
    return number < atlas->sites.count && atlas->sites.items[number].links;
}
