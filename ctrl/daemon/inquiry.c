/*
 * Just after a change, the topology and the routers' reports are of different moments. A question
 * about the network therefore waits a little, until they agree.
 */
#include "ctrl/common/clock.h"
#include "ctrl/daemon/daemon.h"

int inquiry_health(struct daemon *daemon, struct inquiry *inquiry, struct findings *findings,
                   json_t **result, struct error *error)
{
    (void)daemon, (void)inquiry, (void)error;
    *result = health_to_json(findings);
    return 0;
}

bool inquiry_advance(struct daemon *daemon, struct client *client, struct inquiry *inquiry)
{
    const bool patient = !inquiry->deadline && clock_now() < inquiry->calm_by;
    struct examination examination;
    json_t *result = NULL;
    struct error error;

    if (patient && !changes_have_passed(daemon))
        return false;

    int failure = health_examine(daemon, &examination, &error);
    if (!failure && patient && examination.overview.in_flux)
        failure = -EAGAIN;
    if (!failure)
        failure = inquiry->step(daemon, inquiry, &examination.findings, &result, &error);
    health_release(&examination);

    if (!failure)
        socket_reply(client, result);
    else if (failure != -EAGAIN)
        socket_refuse_for(client, failure, &error);
    return failure != -EAGAIN;
}
