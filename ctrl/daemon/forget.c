/* `spinney forget`: tells every router that something was removed on purpose, and sees it go. */
#include "ctrl/common/clock.h"
#include "ctrl/daemon/daemon.h"

#define FORGET_TIME (5 * SPN_SECOND)

static int explain_nothing_lost(const struct findings *findings, spn_id a, spn_id b,
                                struct error *error)
{
    const spn_id ends[] = {a, b};

    for (int side = 0; side < 2 && ends[side]; side++)
        if (overview_find(findings->overview, ends[side]) == GRAPH_NONE &&
            !diagnosis_misses(findings, ends[side], 0))
            return FAIL(error, EINVAL, "no router, present or lost, has the id %s",
                        id_format(ends[side]).text);
    if (b)
        return FAIL(error, ENOENT, "no link between %s and %s is known to be lost",
                    findings_label(findings, a).text, findings_label(findings, b).text);
    return FAIL(error, ENOENT, "%s is not lost; to forget a link that it has lost, name both ends",
                findings_label(findings, a).text);
}

/* Sets `routers`, and puts their proper names in `names`, which are about to be forgotten too. */
static int choose_routers(struct inquiry *inquiry, const struct findings *findings,
                          struct error *error)
{
    spn_id *routers = inquiry->routers;

    for (int i = 0; i < 2 && *inquiry->names[i]; i++) {
        const int failure = router_choose(findings, inquiry->names[i], true, &routers[i], error);

        if (failure)
            return failure;
        const char *name = findings_name(findings, routers[i]);
        snprintf(inquiry->names[i], SPN_NAME_SIZE, "%s", name ? name : "");
    }

    const spn_id a = routers[0], b = routers[1];
    if (a && a == b)
        return FAIL(error, EINVAL, "a link has two different ends");
    if (a && (!diagnosis_misses(findings, a, b) ||
              (!b && overview_find(findings->overview, a) != GRAPH_NONE)))
        return explain_nothing_lost(findings, a, b, error);
    return 0;
}

int inquiry_forget(struct daemon *daemon, struct inquiry *inquiry, struct findings *findings,
                   json_t **result, struct error *error)
{
    const spn_id *routers = inquiry->routers;

    if (!inquiry->deadline) {
        const int failure = choose_routers(inquiry, findings, error);

        if (failure)
            return failure;
        inquiry->deadline = clock_now() + FORGET_TIME;
        spn_router_forget(daemon->router, routers[0], routers[1], clock_now());
        driver_run(daemon);
        return -EAGAIN;
    }
    if (diagnosis_misses(findings, routers[0], routers[1]))
        return clock_now() < inquiry->deadline
                   ? -EAGAIN
                   : FAIL(error, ETIME,
                          "every router was told, but one still reports it; `spinney health` says "
                          "which");

    *result = json_array();
    for (int i = 0; i < 2 && routers[i]; i++) {
        json_t *router = json_object();

        health_set_router(router, "router_id", "name", routers[i], inquiry->names[i]);
        json_array_append_new(*result, router);
    }
    return 0;
}
