/* The daemon's knowledge of the whole network (lib/health), and what operators ask of it. */
#pragma once

#include <jansson.h>

#include "ctrl/daemon/server.h"
#include "lib/health/diagnosis.h"

struct daemon;
struct metrics_page;

/* health.c: the findings */

struct examination {
    struct overview overview;
    struct findings findings;
};

/* It lasts until the router is next changed. Call health_release in any case. */
int health_examine(const struct daemon *daemon, struct examination *examination,
                   struct error *error);
void health_release(struct examination *examination);
/* The answer to `health`. */
json_t *health_to_json(const struct findings *findings);
/* Items of a finding's `routers` and `ports`. */
json_t *health_describe_router(const struct findings *findings, spn_id id);
json_t *health_describe_port(const struct findings *findings, const struct finding_port *port);
/* Sets one key to the router's id, and another to its name or null. */
void health_set_router(json_t *object, const char *id_key, const char *name_key, spn_id id,
                       const char *name);

/* metrics_health.c */

void metrics_write_health(struct metrics_page *page, const struct daemon *daemon);

/* router_names.c */

/*
 * The router that an operator means by an id or a name. Any id will do. A name that both a lost and
 * a present router have means the one that `lost` prefers. Fails with -EINVAL or -ENOMEM.
 */
int router_choose(const struct findings *findings, const char *word, bool lost, spn_id *id,
                  struct error *error);
/* Its number in the overview. Also fails, with -EHOSTUNREACH, if that router is lost. */
int router_choose_present(const struct findings *findings, const char *word, struct error *error);

/* changes.c: routers and links that come and go */

struct changes {
    struct inventory inventory;
    uint64_t epochs;     /* how many the router had joined at the last update */
    spn_time update_at;  /* even if it joins no other, for names come later and can change */
    spn_time gap;        /* before that update */
    spn_time last_event; /* of the router's, of any kind */
};

/* Brings the inventory up to date with the events being published, and says what has changed. */
void changes_publish(struct daemon *daemon);
/* Whether the router has converged, the inventory knows that, and nothing has just happened. */
bool changes_have_passed(const struct daemon *daemon);

/* inquiry.c: requests that wait for a change to pass, so as not to answer wrongly */

struct inquiry;
/*
 * Returns 0 once it has set `*result`, -EAGAIN to be called again soon, or another failure. It may
 * change the router, once it has done with the findings.
 */
typedef int inquiry_step(struct daemon *daemon, struct inquiry *inquiry, struct findings *findings,
                         json_t **result, struct error *error);

struct inquiry {
    inquiry_step *step;
    spn_time calm_by;  /* the step runs once the network is calm, or else from this time on */
    spn_time deadline; /* of what the step has begun; 0 until then */
    char names[2][SPN_NAME_SIZE];
    spn_id routers[2];
    uint64_t epochs;  /* trace: how many the router had joined when it began */
    uint64_t reached; /* trace: a bit for each router that was asked */
};

/* Returns whether it has now answered the client. */
bool inquiry_advance(struct daemon *daemon, struct client *client, struct inquiry *inquiry);
inquiry_step inquiry_health;

/* forget.c: of the routers that `names` has, which may be none */

inquiry_step inquiry_forget;

/* trace.c */

inquiry_step inquiry_trace;
/* The tree of the source that `names` has. */
inquiry_step inquiry_tree;
